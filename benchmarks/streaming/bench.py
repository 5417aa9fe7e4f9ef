"""Loading a workload into fresh topics, and timing a process that drains it."""

import asyncio
import copy
import tempfile
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import orjson
import psutil
from confluent_kafka import Consumer, TopicPartition

import goalrec
from benchmarks.streaming.parcels import Parcels
from streamapp.kafka import clients
from streamapp.kafka.topics import require_topic
from streamapp.kafka.writing import Record, Write, write
from streamapp.settings import Settings
from tests.kafka.audit import audit
from tests.kafka.cluster import Cluster, Process
from tests.kafka.streets import Streets

PARTITIONS = 8
_WARM_UP = 0.05
_PRODUCER_BATCH = 500


class Workload:
    """A model and its events, sorted into partitions."""

    def __init__(self, world: Streets | Parcels, agents: int, events: int) -> None:
        self.name, self.model, self.events = world.name, world.model, events
        self.more = world.events(agents)
        self.partitions: list[list[Record]] = [[] for _ in range(PARTITIONS)]
        for key, message in islice(self.more, events):
            # As librdkafka's producers do, so that a live producer can carry on with the same agents.
            self.partitions[zlib.crc32(key) % PARTITIONS].append((key, orjson.dumps(message), []))

    def under(self, model: goalrec.Model) -> "Workload":
        """The same events for another model."""
        other = copy.copy(self)
        other.model = model
        return other


class Speed(NamedTuple):
    events_per_second: float
    own_cpu_us: float
    broker_cpu_us: float


class Bench(NamedTuple):
    brokers: str
    broker_process: psutil.Process

    @contextmanager
    def loaded(self, workload: Workload) -> Iterator[Cluster]:
        with tempfile.TemporaryDirectory() as folder, Cluster(self.brokers, Path(folder), quiet=True) as cluster:
            goalrec.save_model(workload.model, cluster.folder / "model.json")
            cluster.publish(cluster.folder / "model.json", workload.name, partitions=PARTITIONS)
            asyncio.run(_load(Settings(brokers=self.brokers, prefix=cluster.prefix), workload))
            yield cluster
        ours = [name for name in cluster.admin(lambda admin: admin.list_topics()) if cluster.prefix in name]
        cluster.admin(lambda admin: admin.delete_topics(ours))

    def drain(
        self, cluster: Cluster, process: Process, events: int, seconds: float = 120, *, with_start: bool = False
    ) -> Speed:
        """From soon after its first output, or from its start, until it is through or the time is up."""
        watcher = Consumer(
            {"bootstrap.servers": self.brokers, "group.id": "unused", "isolation.level": "read_uncommitted"}
        )
        outputs = [TopicPartition(cluster.topic("goals"), partition) for partition in range(PARTITIONS)]
        own = psutil.Process(process.popen.pid)

        def sample() -> tuple[float, ...]:
            time.sleep(0.1)
            assert process.popen.poll() is None, process.stderr
            written = sum(watcher.get_watermark_offsets(output, timeout=30)[1] for output in outputs)
            return written, time.perf_counter(), *(sum(p.cpu_times()[:2]) for p in (own, self.broker_process))

        deadline = time.perf_counter() + 120
        while (first := sample())[0] < min(_WARM_UP * events, 5000) and not with_start:
            assert time.perf_counter() < deadline, process.stderr
        while (last := sample())[0] < events and last[1] < first[1] + seconds:
            pass
        watcher.close()
        count, elapsed, own_cpu, broker_cpu = (after - before for before, after in zip(first, last, strict=True))
        return Speed(count / elapsed, 1e6 * own_cpu / count, 1e6 * broker_cpu / count)


def check_results(cluster: Cluster, workload: Workload, *, whole: bool) -> int:
    """How many results were compared with the library's: all, or else all up to each partition's last."""
    results, observations = cluster.records("goals"), cluster.records("observations")
    if not whole:
        sources = (orjson.loads(record.value)["source"] for record in results)
        reached = {source["partition"]: source["offset"] for source in sources}
        observations = [record for record in observations if record.offset <= reached.get(record.partition, -1)]
    report = audit(observations, results, [], {workload.name: workload.model})
    assert report.results, "no results"
    assert not report.faults, report
    return report.results


async def _load(settings: Settings, workload: Workload) -> None:
    async with clients.admin(settings) as admin, clients.producer(settings) as producer:
        topic = await require_topic(admin, settings.observations_topic)

        async def fill(partition: int, records: list[Record]) -> None:
            for start in range(0, len(records), _PRODUCER_BATCH):
                await write(producer, Write(topic, partition, records[start : start + _PRODUCER_BATCH]))

        await asyncio.gather(*(fill(*pair) for pair in enumerate(workload.partitions)))
