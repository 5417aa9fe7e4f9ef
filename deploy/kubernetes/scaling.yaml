# Needs KEDA. Without it, leave this file out and give the worker's Deployment a number of replicas.
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: goalstream-worker
spec:
  scaleTargetRef:
    name: goalstream-worker
  minReplicaCount: 2
  # More workers than partitions would have nothing to do.
  maxReplicaCount: 8
  advanced:
    horizontalPodAutoscalerConfig:
      behavior:
        # Every change moves partitions, whose state has to be restored.
        scaleDown:
          stabilizationWindowSeconds: 600
  triggers:
    - type: kafka
      metadata:
        bootstrapServers: kafka:9093
        topic: goalstream.observations
        consumerGroup: goalstream.workers
        # For each worker: about a second of its work under fpv. Lower it for slower models.
        lagThreshold: "50000"
        offsetResetPolicy: earliest
        sasl: scram_sha512
        tls: enable
      authenticationRef:
        name: goalstream-kafka
---
apiVersion: keda.sh/v1alpha1
kind: TriggerAuthentication
metadata:
  name: goalstream-kafka
spec:
  secretTargetRef:
    - {parameter: username, name: goalstream-kafka, key: username}
    - {parameter: password, name: goalstream-kafka, key: password}
    - {parameter: ca, name: goalstream-kafka, key: ca.pem}
