"""Prints results from the oldest on. Arguments: [COUNT]"""

import os
import sys
import uuid

from confluent_kafka import Consumer, KafkaException

left = int(sys.argv[1]) if sys.argv[1:] else -1
consumer = Consumer(
    {
        "bootstrap.servers": os.environ.get("GOALSTREAM_BROKERS", "127.0.0.1:9092"),
        "group.id": f"example-{uuid.uuid4()}",
        "auto.offset.reset": "earliest",
        "isolation.level": "read_committed",
    }
)
consumer.subscribe([os.environ.get("GOALSTREAM_PREFIX", "goalstream") + ".goals"])
while left:
    if (message := consumer.poll(1)) is None:
        continue
    if message.error():
        raise KafkaException(message.error())
    print(message.value().decode(), flush=True)
    left -= 1
consumer.close()
