apiVersion: apps/v1
kind: Deployment
metadata:
  name: goalstream-worker
spec:
  # No replicas here: scaling.yaml sets them.
  selector:
    matchLabels: {app: goalstream-worker}
  strategy:
    rollingUpdate: {maxSurge: 1, maxUnavailable: 0}
  template:
    metadata:
      labels: {app: goalstream-worker}
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "8401"
    spec:
      # At SIGTERM a worker commits its batch and leaves the group. It gives up on that after 20 s.
      terminationGracePeriodSeconds: 40
      automountServiceAccountToken: false
      # Or a Service named goalstream would set GOALSTREAM_PORT in every pod.
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: worker
          image: goalstream
          args: [worker, --web-host, 0.0.0.0, --web-port, "8401"]
          ports:
            - {name: web, containerPort: 8401}
          # For about 25,000 events/s and a million agents under fpv: docs/deployment.md#sizing has tracking.
          # No CPU limit: throttling would delay heartbeats.
          resources:
            requests: {cpu: "1", memory: 768Mi}
            limits: {memory: 1536Mi}
          startupProbe:
            httpGet: {path: /live, port: web}
            periodSeconds: 2
            failureThreshold: 30
          livenessProbe:
            httpGet: {path: /live, port: web}
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /ready, port: web}
            periodSeconds: 5
            timeoutSeconds: 5
          envFrom:
            - configMapRef: {name: goalstream}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: kafka, mountPath: /secrets/kafka, readOnly: true}
            - {name: scratch, mountPath: /tmp}
      volumes:
        - name: kafka
          secret: {secretName: goalstream-kafka}
        # Keeps the compiled code of the method tracking, so that a restarted container need not compile it again.
        - name: scratch
          emptyDir: {sizeLimit: 64Mi}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: goalstream-worker
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {app: goalstream-worker}
