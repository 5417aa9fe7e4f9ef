#!/bin/sh
# Sends each line of standard input as an observation. Arguments: AGENT [CODEC]
# The key is the agent's id. murmur2_random chooses partitions as Java and `goalstream send` do.
exec kcat -P -b "${GOALSTREAM_BROKERS:-127.0.0.1:9092}" -t "${GOALSTREAM_PREFIX:-goalstream}.observations" \
  -k "$1" -X compression.codec="${2:-none}" -X partitioner=murmur2_random -X enable.idempotence=true \
  -X allow.auto.create.topics=false
