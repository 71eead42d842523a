#   kubectl create secret generic conewire --from-literal=tokens="$CONEWIRE_TOKEN" \
#     --from-literal=store=postgresql://USER:PASSWORD@HOST/DATABASE
#   kubectl apply -k deploy
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - kubernetes/server.yaml
  - kubernetes/proxy.yaml
configMapGenerator:
  - name: conewire-proxy
    files: [haproxy.cfg]
images:
  # Set newName to where you have pushed the Dockerfile's image.
  - name: conewire
    newTag: 0.1.0
