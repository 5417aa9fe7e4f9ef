"""A steady producer and two readers on librdkafka, with its default settings, that time every result."""

import threading
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import orjson
from confluent_kafka import Consumer, Producer, TopicPartition

from tests.kafka.cluster import Cluster

ISOLATIONS = ("read_committed", "read_uncommitted")


class Arrival(NamedTuple):
    partition: int
    sent: float
    read: float


def stream(
    cluster: Cluster,
    events: Iterator[tuple[bytes, dict]],
    rate: int,
    seconds: int,
    midway: Callable[[], None] | None = None,
) -> dict[str, list[Arrival]]:
    """What each reader saw. An event counts as sent when it was due, so a late producer cannot hide a delay."""
    total = rate * seconds
    arrivals: dict[str, dict[int, Arrival]] = {isolation: {} for isolation in ISOLATIONS}
    ends = cluster.end_offsets("goals")

    def read(isolation: str) -> None:
        consumer = Consumer({"bootstrap.servers": cluster.brokers, "group.id": "unused", "isolation.level": isolation})
        consumer.assign([TopicPartition(cluster.topic("goals"), *end) for end in ends.items()])
        deadline = time.perf_counter() + seconds + 60
        while len(arrivals[isolation]) < total and time.perf_counter() < deadline:
            if (record := consumer.poll(0.5)) is not None and not record.error():
                result = orjson.loads(record.value())
                arrivals[isolation].setdefault(
                    result["id"], Arrival(record.partition(), result["ts"], time.perf_counter())
                )
        consumer.close()

    readers = [threading.Thread(target=read, args=(isolation,)) for isolation in ISOLATIONS]
    for reader in readers:
        reader.start()
    producer = Producer({"bootstrap.servers": cluster.brokers, "enable.idempotence": True})
    producer.list_topics(cluster.topic("observations"))
    start = time.perf_counter() + 2
    for number in range(total):
        due = start + number / rate
        time.sleep(max(0, due - time.perf_counter()))
        key, message = next(events)
        producer.produce(cluster.topic("observations"), orjson.dumps(message | {"ts": due}), key)
        if midway and number == total // 4:
            midway()
    assert producer.flush(30) == 0
    for reader in readers:
        reader.join()
    assert all(len(seen) == total for seen in arrivals.values()), "results are missing"
    return {isolation: list(seen.values()) for isolation, seen in arrivals.items()}
