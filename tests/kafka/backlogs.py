"""Highly compressed backlogs, written by librdkafka, and the peak memory of the commands that drain them."""

import json
import re
import time
from contextlib import suppress
from itertools import cycle
from pathlib import Path

from confluent_kafka import Producer

from streamapp.kafka.unpacking import MAX_BATCH_BYTES
from tests.streamapp.dashboard.harness import Recognition
from tests.support import COURIER, MOVE, PICK, assert_courier_results, eventually, fetch

MAX_MB = 400
CODECS = ("zstd", "gzip", "lz4", "snappy")
PATIENCE = 600
LARGE = 400_000
"""The bytes of an event near the workers' limit."""
BOMB_RECORDS = MAX_BATCH_BYTES // LARGE + 1


def peak_mb(process):
    """The most resident memory that a running process has had."""
    status = Path(f"/proc/{process.popen.pid}/status").read_text()
    return int(re.search(r"VmHWM:\s*(\d+)", status)[1]) * 1024 / 1e6


def padded(message, size):
    """As JSON, with spaces at the end."""
    return json.dumps(message).encode().ljust(size)


def write(cluster, topic, records, codec="zstd", batch_bytes=10**6, headers=None):
    """Each record is a partition, a key and a value. Batches are filled to `batch_bytes` before compression."""
    failures = []
    producer = Producer(
        {
            "bootstrap.servers": cluster.brokers,
            "compression.type": codec,
            "compression.level": 1,
            "batch.size": batch_bytes,
            "message.max.bytes": 10**9,
            "linger.ms": 60_000,
            "queue.buffering.max.messages": 10**7,
            "queue.buffering.max.kbytes": 2**21,
            "enable.idempotence": True,
            "delivery.report.only.error": True,
            "on_delivery": lambda error, _: failures.append(error),
        }
    )
    name = cluster.topic(topic)
    producer.list_topics(name, 60)
    for partition, key, value in records:
        producer.produce(name, value, key, partition, headers=headers)
    assert (producer.flush(PATIENCE), failures[:1]) == (0, [])


def write_in_every_codec(cluster, topic, partitions, records_of, batch_bytes):
    """`records_of` gives the keys and values for a partition."""
    for at, codec in enumerate(CODECS):
        own = range(at, partitions, len(CODECS))
        write(cluster, topic, ((p, *record) for p in own for record in records_of(p)), codec, batch_bytes)


def write_bomb(cluster, topic, key, value):
    """One batch to partition 0 that unpacks past the limit. Returns its first and last offset."""
    first = cluster.end_offsets(topic)[0]
    write(cluster, topic, [(0, key, value.ljust(LARGE))] * BOMB_RECORDS, batch_bytes=2 * MAX_BATCH_BYTES)
    return first, first + BOMB_RECORDS - 1


def drain(cluster):
    """Runs a worker until it has committed all the input, and returns its peak."""
    worker = cluster.start_worker()
    ends = cluster.end_offsets("observations")
    eventually(lambda: worker.status() and cluster.committed() == ends, "the backlog to drain", PATIENCE, pause=0.5)
    peak = peak_mb(worker)
    worker.stop()
    return peak


def assert_answered(cluster, events):
    # Every event has a result if none has a letter, and then the offsets are at least as many, with the markers.
    assert not cluster.records("dead-letters")
    assert sum(cluster.end_offsets("goals").values()) >= events


def worker_on_small_events(cluster, events=400_000, codec="zstd", partitions=8):
    """Events of 1.5 KB, in batches of librdkafka's usual size."""
    cluster.publish(COURIER, "courier", partitions=partitions)
    value, agents = padded(MOVE[1], 1500), [(n % partitions, b"robot-%d" % n) for n in range(1000)]
    write(cluster, "observations", ((*a, value) for a, _ in zip(cycle(agents), range(events), strict=False)), codec)
    peak = drain(cluster)
    assert_answered(cluster, events)
    return peak


def worker_on_large_events(cluster, each=30, partitions=64, codec=None):
    """Each partition has one batch of events of 400 KB. Without a codec, the partitions take turns among all."""
    cluster.publish(COURIER, "courier", partitions=partitions)
    value, size = padded(MOVE[1], LARGE), (each + 1) * LARGE
    if codec:
        for partition in range(partitions):
            write(cluster, "observations", [(partition, b"robot-%d" % partition, value)] * each, codec, size)
    else:
        write_in_every_codec(cluster, "observations", partitions, lambda p: [(b"robot-%d" % p, value)] * each, size)
    peak = drain(cluster)
    assert_answered(cluster, each * partitions)
    return peak


def worker_restoring(cluster, megabytes=600, partitions=4):
    """An agent's state lies behind the many old states of an agent that has since expired."""
    cluster.publish(COURIER, "courier", partitions=partitions)
    history = [bytes(100_000)] * (10 * megabytes // partitions) + [None]
    write(cluster, "agents-changelog", ((p, b"courier/gone", state) for p in range(partitions) for state in history))
    peaks = []
    for event in (MOVE, PICK):
        cluster.produce([event])
        peaks.append(drain(cluster))
    assert_courier_results(cluster.results())
    return max(peaks)


def write_results(cluster, partitions, agents, steps, size, **fields):
    """For each partition, results of so many agents, one agent after another. Returns how many there are."""
    (value,) = Recognition(courier=COURIER).results("courier", "robot", MOVE[1]["action"])
    model = json.loads(value) | fields

    def results_of(partition):
        for number in range(agents * steps):
            agent, source = f"robot-{partition}-{number // steps}", {"partition": partition, "offset": number}
            yield agent, padded(model | {"agent": agent, "step": number % steps + 1, "source": source}, size)

    write_in_every_codec(cluster, "goals", partitions, results_of, 10**7)
    return partitions * agents * steps


def caught_up_dashboard(cluster, results):
    dashboard = cluster.start("dashboard", "--port", 0, "--recent", 10**9)
    address = dashboard.address()
    eventually(lambda: fetch(f"{address}/api/status")[1]["state"] == "live", "the dashboard", PATIENCE, pause=0.5)
    assert [model["results"] for model in fetch(f"{address}/api/fleet")[1]["models"]] == [results]
    return dashboard


def caught_up_watch(cluster, results):
    watch = cluster.start("watch", "--from-beginning", "--json")
    eventually(lambda: watch.stdout.count("\n") == results, "watch to print every result", PATIENCE, pause=0.5)
    return watch


def listing_of_letters(cluster, letters=1500):
    """`dead-letters` on letters of 400 KB."""
    source = json.dumps({"topic": cluster.topic("observations"), "partition": 0, "offset": 0})
    headers = [("reason", "unknown-model"), ("detail", "no such model"), ("source", source)]
    write(cluster, "dead-letters", [(0, b"robot", padded(MOVE[1], LARGE))] * letters, headers=headers)
    listing, peak, deadline = cluster.start("dead-letters"), None, time.monotonic() + PATIENCE
    while listing.popen.poll() is None and time.monotonic() < deadline:
        with suppress(OSError, TypeError):  # It has just ended.
            peak = peak_mb(listing)
        time.sleep(0.01)
    assert f"{letters} dead letter(s)" in listing.ends_with(0)
    return peak
