apiVersion: apps/v1
kind: Deployment
metadata:
  name: foxgate-nodes
spec:
  selector:
    matchLabels: { app: foxgate-node }
  strategy:
    rollingUpdate: { maxUnavailable: 0, maxSurge: 25% }
  template:
    metadata:
      labels: { app: foxgate-node }
      annotations: { prometheus.io/scrape: "true", prometheus.io/port: "8790" }
    spec:
      # SIGTERM drains the node. This is longer than the longest task.
      terminationGracePeriodSeconds: 330
      automountServiceAccountToken: false
      # A service named foxgate would put its own address into FOXGATE_PORT.
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        fsGroup: 1000
        # RuntimeDefault forbids the user namespaces that the browsers' sandboxes are made of.
        seccompProfile: { type: Unconfined }
      containers:
        - name: node
          image: foxgate
          args: [node, --register]
          envFrom:
            - configMapRef: { name: foxgate-nodes }
          env:
            - name: FOXGATE_ENROL_TOKEN
              valueFrom:
                secretKeyRef: { name: foxgate-nodes, key: FOXGATE_ENROL_TOKEN }
          ports:
            - { name: operator, containerPort: 8790 }
          startupProbe:
            httpGet: { path: /health, port: operator }
            periodSeconds: 2
            failureThreshold: 150
          livenessProbe:
            httpGet: { path: /health, port: operator }
            timeoutSeconds: 10
          readinessProbe:
            httpGet: { path: /ready, port: operator }
            timeoutSeconds: 5
          resources:
            requests: { cpu: "2", memory: 2Gi }
            limits: { memory: 3Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: data, mountPath: /data }
            - { name: tmp, mountPath: /tmp }
            - { name: shm, mountPath: /dev/shm }
      volumes:
        # It outlives a crashed container, whose successor then delivers the results that were left.
        - { name: data, emptyDir: {} }
        - { name: tmp, emptyDir: {} }
        - { name: shm, emptyDir: { medium: Memory, sizeLimit: 1Gi } }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: foxgate-nodes
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app: foxgate-node }
