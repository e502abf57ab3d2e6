# Nodes for a gateway elsewhere. It needs KEDA. Set the image, the URL and the pool below, then:
#   kubectl create secret generic foxgate-nodes --from-literal=FOXGATE_ENROL_TOKEN=…    # for that pool
#   kubectl create secret generic foxgate-scaler --from-literal=FOXGATE_ADMIN_TOKEN=…
#   kubectl apply -k infra/kubernetes
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [nodes.yaml, scaling.yaml]
images:
  - name: foxgate
    newName: registry.example.com/foxgate
    newTag: 0.1.0
configMapGenerator:
  - name: foxgate-nodes
    literals:
      - FOXGATE_URL=https://gateway.example.com
      - FOXGATE_POOL=default
      - FOXGATE_SLOTS=4
# The scaler reads the same gateway, and the same pool.
replacements:
  - source: { kind: ConfigMap, name: foxgate-nodes, fieldPath: data.FOXGATE_URL }
    targets:
      - select: { kind: ScaledObject }
        fieldPaths: [spec.triggers.*.metadata.url]
        options: { delimiter: /v1/, index: 0 }
  - source: { kind: ConfigMap, name: foxgate-nodes, fieldPath: data.FOXGATE_POOL }
    targets:
      - select: { kind: ScaledObject }
        fieldPaths: [spec.triggers.*.metadata.valueLocation]
        options: { delimiter: '"', index: 1 }
