# The replicas. The autoscaler sets how many there are.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: conewire
spec:
  selector:
    matchLabels: {app: conewire}
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  # Gives the proxy time to find a new replica before an old one goes.
  minReadySeconds: 35
  template:
    metadata:
      labels: {app: conewire}
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9090"
    spec:
      automountServiceAccountToken: false
      # The links would be variables named CONEWIRE_*, which is where flags come from.
      enableServiceLinks: false
      # Longer than the server's --shutdown-grace.
      terminationGracePeriodSeconds: 35
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app: conewire}
      containers:
        - name: conewire
          image: conewire
          # Clients of the headless Service find new replicas only when they reconnect.
          args: [serve, --token-file=/secrets/tokens, --max-connection-age=1m]
          # Replicas share detached jobs through the PostgreSQL that this secret names. Without
          # it each has its own jobs in memory, which a client behind the proxy cannot find again.
          env:
            - name: CONEWIRE_STORE
              valueFrom:
                secretKeyRef: {name: conewire, key: store, optional: true}
          ports:
            - {name: grpc, containerPort: 50051}
            - {name: http, containerPort: 9090}
          # The server sizes its pool and its memory budget from the limits.
          resources:
            requests: {cpu: "2", memory: 4Gi}
            limits: {cpu: "2", memory: 4Gi}
          readinessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            timeoutSeconds: 2
          livenessProbe:
            httpGet: {path: /livez, port: http}
            periodSeconds: 10
            timeoutSeconds: 5
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: secrets, mountPath: /secrets, readOnly: true}
      volumes:
        - name: secrets
          secret:
            secretName: conewire
            items: [{key: tokens, path: tokens}]
---
# Headless, because an ordinary Service would pin each gRPC connection to one replica.
apiVersion: v1
kind: Service
metadata:
  name: conewire-replicas
spec:
  clusterIP: None
  selector: {app: conewire}
  ports:
    - {name: grpc, port: 50051, appProtocol: grpc}
    - {name: http, port: 9090}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: conewire
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app: conewire}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: conewire
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: conewire}
  minReplicas: 2
  maxReplicas: 32
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: 70}
  behavior:
    # A solve that outlasts the grace period starts over elsewhere, so shrink slowly.
    scaleDown:
      stabilizationWindowSeconds: 600
      policies:
        - {type: Pods, value: 1, periodSeconds: 60}
