apiVersion: keda.sh/v1alpha1
kind: TriggerAuthentication
metadata:
  name: foxgate
spec:
  # Only KEDA reads this secret. No pod mounts it, or has a service account token to fetch it with.
  secretTargetRef:
    - { parameter: token, name: foxgate-scaler, key: FOXGATE_ADMIN_TOKEN }
---
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: foxgate-nodes
spec:
  scaleTargetRef: { name: foxgate-nodes }
  # A session cannot wait in the queue for a first node.
  minReplicaCount: 1
  maxReplicaCount: 20
  advanced:
    horizontalPodAutoscalerConfig:
      behavior:
        scaleDown:
          stabilizationWindowSeconds: 300
          policies: [{ type: Pods, value: 1, periodSeconds: 60 }]
  # Each target is per node, and the trigger that asks for the most nodes wins.
  triggers:
    - type: metrics-api
      authenticationRef: { name: foxgate }
      metadata:
        url: GATEWAY/v1/admin/pools
        authMode: bearer
        valueLocation: items.#(name=="POOL").queued
        targetValue: "20"
    # These two keep a pool that has just caught up from shrinking.
    - type: metrics-api
      authenticationRef: { name: foxgate }
      metadata:
        url: GATEWAY/v1/admin/pools
        authMode: bearer
        valueLocation: items.#(name=="POOL").running
        targetValue: "4"
    - type: metrics-api
      authenticationRef: { name: foxgate }
      metadata:
        url: GATEWAY/v1/admin/pools
        authMode: bearer
        valueLocation: items.#(name=="POOL").sessions
        targetValue: "4"
