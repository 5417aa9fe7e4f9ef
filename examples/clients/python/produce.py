"""Sends each line of standard input as an observation. Arguments: AGENT [CODEC]"""

import os
import sys

from confluent_kafka import KafkaError, KafkaException, Message, Producer

agent, codec, *_ = *sys.argv[1:], "none"
topic = os.environ.get("GOALSTREAM_PREFIX", "goalstream") + ".observations"
producer = Producer(
    {
        "bootstrap.servers": os.environ.get("GOALSTREAM_BROKERS", "127.0.0.1:9092"),
        # A broker would make a missing topic with its defaults, and not with the settings that goalstream needs.
        "allow.auto.create.topics": False,
        "compression.type": codec,
        "enable.idempotence": True,
        # Chooses partitions as Java and `goalstream send` do. librdkafka's default is CRC32.
        "partitioner": "murmur2_random",
    }
)


def check(error: KafkaError | None, message: Message) -> None:
    if error:
        raise KafkaException(error)


for line in sys.stdin.buffer:
    # The key is the agent's id. It keeps an agent's observations on one partition, in order.
    producer.produce(topic, key=agent, value=line.strip(), on_delivery=check)
    producer.poll(0)
if producer.flush(60):
    sys.exit("Kafka did not acknowledge every observation")
