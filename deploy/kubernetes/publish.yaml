# For a model of your own, mount its files from a ConfigMap and give that folder in place of the example.
apiVersion: batch/v1
kind: Job
metadata:
  name: goalstream-publish
spec:
  backoffLimit: 3
  # A Job cannot be changed, so it goes once it is done, and the next apply publishes again.
  ttlSecondsAfterFinished: 60
  template:
    spec:
      restartPolicy: Never
      automountServiceAccountToken: false
      # Or a Service named goalstream would set GOALSTREAM_PORT in every pod.
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: publish
          image: goalstream
          args: [publish, "example:warehouse", --name, warehouse, --partitions, "8"]
          resources:
            requests: {cpu: 500m, memory: 512Mi}
            limits: {memory: 2Gi}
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
        - name: scratch
          emptyDir: {}
