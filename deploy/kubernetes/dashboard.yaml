apiVersion: apps/v1
kind: Deployment
metadata:
  name: goalstream-dashboard
spec:
  replicas: 1
  selector:
    matchLabels: {app: goalstream-dashboard}
  template:
    metadata:
      labels: {app: goalstream-dashboard}
    spec:
      automountServiceAccountToken: false
      # Or a Service named goalstream would set GOALSTREAM_PORT in every pod.
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: dashboard
          image: goalstream
          args: [dashboard, --host, 0.0.0.0, --port, "8400", --token-file, /secrets/dashboard/token]
          ports:
            - {name: web, containerPort: 8400}
          resources:
            requests: {cpu: 250m, memory: 512Mi}
            limits: {memory: 1Gi}
          # The icon is served without the token.
          livenessProbe:
            httpGet: {path: /static/icon.svg, port: web}
            initialDelaySeconds: 10
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /static/icon.svg, port: web}
            timeoutSeconds: 5
          envFrom:
            - configMapRef: {name: goalstream}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: kafka, mountPath: /secrets/kafka, readOnly: true}
            - {name: token, mountPath: /secrets/dashboard, readOnly: true}
            - {name: scratch, mountPath: /tmp}
      volumes:
        - name: kafka
          secret: {secretName: goalstream-kafka}
        - name: token
          secret: {secretName: goalstream-dashboard}
        - name: scratch
          emptyDir: {sizeLimit: 64Mi}
---
apiVersion: v1
kind: Service
metadata:
  name: goalstream-dashboard
spec:
  selector: {app: goalstream-dashboard}
  ports:
    - {name: web, port: 8400, targetPort: web}
