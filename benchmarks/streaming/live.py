"""A steady producer and a `read_committed` reader that times every result. Both have librdkafka's default settings."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from statistics import quantiles
from typing import NamedTuple

import orjson
from confluent_kafka import Consumer, Message, Producer

from benchmarks.streaming.job import Job
from benchmarks.streaming.usage import meter

RATE = 1000
_OPENING_EVENTS = 500


class Arrival(NamedTuple):
    partition: int
    sent: float
    read: float


class Steady(NamedTuple):
    """What a job does at a steady rate. Shares are in percent of a core."""

    p50_ms: float
    p99_ms: float
    own_share: float
    broker_share: float


class Traffic:
    """Events on their way through a job. The reader only notes what came when, and parsing waits for the end."""

    def __init__(self, job: Job) -> None:
        self._job, self._topic = job, job.cluster.topic("observations")
        self._producer = Producer({"bootstrap.servers": job.cluster.brokers, "enable.idempotence": True})
        self._producer.list_topics(self._topic, timeout=30)
        self._sent: dict[int, float] = {}
        self._read: list[tuple[Message, float]] = []

    def send(self, events: int) -> None:
        """Sends at the steady rate. An event counts as sent when it was due, so a late producer hides no delay."""
        start = time.perf_counter()
        for number in range(events):
            key, message = next(self._job.workload.more)
            due = self._sent[message["id"]] = start + number / RATE
            time.sleep(max(0, due - time.perf_counter()))
            self._producer.produce(self._topic, orjson.dumps(message), key)
            if number % 100 == 0:
                self._producer.poll(0)

    def read(self, consumer: Consumer, ending: threading.Event) -> None:
        while not ending.is_set():
            if (message := consumer.poll(0.1)) is not None and not message.error():
                self._read.append((message, time.perf_counter()))

    def has_caught_up(self, seconds: float) -> bool:
        """Whether no more results are outstanding than events are sent in so many seconds."""
        return len(self._sent) - len(self._read) <= seconds * RATE

    def arrivals(self) -> list[Arrival]:
        """Waits for the result of each event since the last call, and fails unless each comes exactly once."""
        assert self._producer.flush(30) == 0, "the broker did not take the events in time"
        self._job.wait_until(lambda: self.has_caught_up(0), "result for some events")
        sent, read = self._sent, self._read
        self._sent, self._read = {}, []
        ids = [orjson.loads(message.value())["id"] for message, _ in read]
        assert sorted(ids) == sorted(sent), f"{self._job.name} has lost or repeated results"
        return [Arrival(m.partition(), sent[number], at) for number, (m, at) in zip(ids, read, strict=True)]


@contextmanager
def reading(job: Job) -> Iterator[Consumer]:
    """A reader of what the job writes from now on."""
    consumer = Consumer({"bootstrap.servers": job.cluster.brokers, "group.id": "unused", "enable.auto.commit": False})
    try:
        consumer.assign(job.ends(job.output))
        yield consumer
    finally:
        consumer.close()


@contextmanager
def traffic(job: Job) -> Iterator[Traffic]:
    """Traffic whose first events have been answered, so that the job is up and every connection is made."""
    flow, ending = Traffic(job), threading.Event()
    with reading(job) as consumer:
        reader = threading.Thread(target=flow.read, args=(consumer, ending))
        reader.start()
        try:
            flow.send(_OPENING_EVENTS)
            flow.arrivals()
            yield flow
        finally:
            ending.set()
            reader.join()


def steady(job: Job, seconds: float) -> Steady:
    """Measures the job at the steady rate."""
    with traffic(job) as flow:
        shares = meter([job.bench.broker_pid, *(process.popen.pid for process in job.processes)])
        flow.send(round(RATE * seconds))
        job.check_alive()
        broker, *own = shares()
        cuts = quantiles((1000 * (arrival.read - arrival.sent) for arrival in flow.arrivals()), n=100)
    return Steady(cuts[49], cuts[98], sum(own), broker)
