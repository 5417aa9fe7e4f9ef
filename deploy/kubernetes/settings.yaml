apiVersion: v1
kind: ConfigMap
metadata:
  name: goalstream
data:
  # scaling.yaml repeats the brokers, the prefix and the mechanism.
  GOALSTREAM_BROKERS: kafka:9093
  GOALSTREAM_PREFIX: goalstream
  GOALSTREAM_SECURITY_PROTOCOL: sasl_ssl
  GOALSTREAM_SSL_CA: /secrets/kafka/ca.pem
  GOALSTREAM_SASL_MECHANISM: SCRAM-SHA-512
  GOALSTREAM_SASL_USERNAME: goalstream
  GOALSTREAM_SASL_PASSWORD_FILE: /secrets/kafka/password
  GOALSTREAM_LOG_FORMAT: json
  GOALSTREAM_WAIT: "120"
