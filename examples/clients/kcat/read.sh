#!/bin/sh
# Prints results from the oldest on. Arguments: [COUNT]
exec kcat -C -q -u -b "${GOALSTREAM_BROKERS:-127.0.0.1:9092}" -t "${GOALSTREAM_PREFIX:-goalstream}.goals" \
  -o beginning -X isolation.level=read_committed ${1:+-c "$1"}
