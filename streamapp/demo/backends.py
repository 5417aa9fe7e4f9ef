"""The two ways from the demo's events to the board: the worker's batch step here, or real workers behind Kafka."""

import asyncio
import logging
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator, Sequence
from contextlib import ExitStack, asynccontextmanager, contextmanager
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import NamedTuple

import orjson

from streamapp.broker.node import running_broker
from streamapp.dashboard.board import Board, Status
from streamapp.dashboard.feed import Feed
from streamapp.demo.scenario import Scenario
from streamapp.errors import ServiceError
from streamapp.kafka import clients
from streamapp.models.publisher import publish
from streamapp.settings import Settings
from streamapp.system.children import running
from streamapp.system.ports import LOOPBACK, free_port
from streamapp.system.tasks import until_one_ends
from streamapp.traffic.simulator import Event
from streamapp.worker.batch import BatchStep
from streamapp.worker.changelog import PartitionTable

log = logging.getLogger(__name__)

_WORKERS = 2
_PARTITIONS = 4

Send = Callable[[Sequence[Event]], Awaitable[None]]


@dataclass
class _Record:
    offset: int
    key: bytes | None
    value: bytes | None
    timestamp: int = 0
    headers: list[tuple[str, bytes | None]] = field(default_factory=list)


class LocalCluster(NamedTuple):
    """The demo's own broker and workers, with each process's log."""

    settings: Settings
    logs: dict["subprocess.Popen[bytes]", Path]

    def check(self) -> None:
        """Raises ServiceError if one of the processes has ended."""
        for process, path in self.logs.items():
            if process.poll() is not None:
                last = path.read_text(errors="replace").strip().rpartition("\n")[2]
                raise ServiceError(f"the demo's {path.stem} ended by itself with code {process.returncode}: {last}")


@asynccontextmanager
async def embedded(board: Board, scenario: Scenario) -> AsyncIterator[Send]:
    """Yields a `Send` that answers events in this process, with the worker's batch step."""
    board.models, board.status = scenario.models, Status("live")
    step, table, offsets = BatchStep(scenario.models), PartitionTable(), count()

    async def send(events: Sequence[Event]) -> None:
        now = time.time()
        records = [_Record(next(offsets), agent.encode(), orjson.dumps(message)) for agent, message in events]
        output = step.process(0, records, table, int(now))
        table.apply(output.changes.items())
        for _, value, _ in output.results:
            board.take_result(value, now)
        for record, fault in output.dead_letters:
            source = {"topic": Settings().observations_topic, "partition": 0, "offset": record.offset}
            about = {"reason": fault.reason.value, "detail": fault.detail, "source": source}
            board.take_letter(record.key, record.value, about, now)

    yield send


@contextmanager
def local_cluster(scenario: Scenario) -> Iterator[LocalCluster]:
    """Runs a broker with the scenario's models, and workers, until the block ends. Nothing is left behind."""
    settings = Settings(brokers=f"{LOOPBACK}:{(port := free_port())}", partitions=_PARTITIONS, wait=30)
    # The user's own settings are for the user's own cluster.
    environment = {name: value for name, value in os.environ.items() if not name.startswith("GOALSTREAM_")}
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="goalstream-demo-")))
        log.info("starting Kafka on %s", settings.brokers)
        logs = {stack.enter_context(running_broker(port, folder)): folder / "broker.log"}
        for name, model in scenario.models.items():
            asyncio.run(publish(settings, name, model))
        log.info("starting %d workers", _WORKERS)
        for number in range(1, _WORKERS + 1):
            command = [sys.executable, "-P", "-m", "streamapp", "worker", "--brokers", settings.brokers]
            path = folder / f"worker-{number}.log"
            logs[stack.enter_context(running(command, path, environment))] = path
        cluster = LocalCluster(settings, logs)
        while not all("ready with" in path.read_text(errors="replace") for path in list(logs.values())[1:]):
            cluster.check()
            time.sleep(0.1)
        yield cluster
        log.info("stopping the workers and Kafka")


@asynccontextmanager
async def through(cluster: LocalCluster, board: Board) -> AsyncIterator[Send]:
    """Yields a `Send` that produces to the cluster, whose results come back to the board."""
    settings = cluster.settings
    feeding = asyncio.create_task(until_one_ends(Feed(board, settings, recent=10**9).run()))
    try:
        async with clients.producer(settings) as producer:

            async def send(events: Sequence[Event]) -> None:
                cluster.check()
                if feeding.done():
                    feeding.result()
                for agent, message in events:
                    await producer.send(settings.observations_topic, orjson.dumps(message), agent.encode())

            yield send
    finally:
        feeding.cancel()
        await asyncio.wait([feeding])
