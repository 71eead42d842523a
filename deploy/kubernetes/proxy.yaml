# HAProxy, which balances by request. Clients connect to conewire:50051.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: conewire-proxy
spec:
  replicas: 2
  selector:
    matchLabels: {app: conewire-proxy}
  template:
    metadata:
      labels: {app: conewire-proxy}
    spec:
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: 35
      securityContext:
        runAsNonRoot: true
        runAsUser: 99
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: haproxy
          image: haproxy:2.6
          env:
            - name: NAMESPACE
              valueFrom:
                fieldRef: {fieldPath: metadata.namespace}
            # In full, because HAProxy uses no search domains.
            - name: REPLICAS
              value: conewire-replicas.$(NAMESPACE).svc.cluster.local
          ports:
            - {name: grpc, containerPort: 50051}
          resources:
            requests: {cpu: 250m, memory: 256Mi}
            limits: {memory: 512Mi}
          readinessProbe:
            tcpSocket: {port: grpc}
            initialDelaySeconds: 3
          livenessProbe:
            tcpSocket: {port: grpc}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: configuration, mountPath: /usr/local/etc/haproxy, readOnly: true}
      volumes:
        - name: configuration
          configMap: {name: conewire-proxy}
---
apiVersion: v1
kind: Service
metadata:
  name: conewire
spec:
  selector: {app: conewire-proxy}
  ports:
    - {name: grpc, port: 50051, appProtocol: grpc}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: conewire-proxy
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app: conewire-proxy}
