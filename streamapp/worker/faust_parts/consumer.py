"""A Faust transport that hands over whole fetches, and commits only what has been handled.

Faust's own spends about 100 µs on a message before user code runs, and commits offsets whose output the
broker has refused.

An epoch is the time between two rebalances. Records are handled only in the epoch that fetched them, and only
once the table is restored for it. Dropping the others loses nothing, because aiokafka starts every epoch from
the committed offsets. So nothing here ever seeks.
"""

import asyncio
from collections.abc import Coroutine, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any, TypeVar, cast

from aiokafka import ConsumerRecord, TopicPartition
from aiokafka.errors import CommitFailedError, IllegalStateError
from faust.transport.drivers import aiokafka as driver
from faust.types import TP
from mode import ServiceT

from streamapp.kafka import clients

if TYPE_CHECKING:
    from streamapp.worker.faust_parts.app import WorkerApp

T = TypeVar("T")
Fetched = Mapping[int, list[ConsumerRecord]]


class _Thread(driver.AIOKafkaConsumerThread):
    app: "WorkerApp"

    def _create_worker_consumer(self, transport: driver.Transport) -> Any:
        conf = self.app.conf
        self._assignor = self.app.assignor
        return clients.new_consumer(
            self.app.settings,
            group_id=conf.id,
            partition_assignment_strategy=[self._assignor],
            session_timeout_ms=int(conf.broker_session_timeout * 1000),
            heartbeat_interval_ms=int(conf.broker_heartbeat_interval * 1000),
            rebalance_timeout_ms=int(conf.broker_rebalance_timeout * 1000),
            # Restoring a large table fetches no input, and must not count as being stuck.
            max_poll_interval_ms=int(conf.broker_max_poll_interval * 1000),
            max_partition_fetch_bytes=conf.consumer_max_fetch_size,
        )

    async def on_partitions_assigned(self, assigned: set[TP], generation_id: int = 0) -> None:
        # The changelog is subscribed to so that it is assigned along with the input. Recovery reads it apart.
        changelog = self.app.settings.changelog_topic
        self._ensure_consumer().pause(*(TopicPartition(*tp) for tp in assigned if tp.topic == changelog))
        await super().on_partitions_assigned(assigned, generation_id)

    async def fetch(self) -> tuple[int, Fetched]:
        fetched = await self._ensure_consumer().getmany(timeout_ms=1000)
        # Rebalances are counted on this thread, so none can come between the line above and the one below.
        epoch = self.app.rebalancing_count
        observations = self.app.settings.observations_topic
        return epoch, {tp.partition: records for tp, records in fetched.items() if tp.topic == observations}

    async def commit_fetched(self, fetched: Fetched) -> None:
        offsets = {TopicPartition(records[-1].topic, p): records[-1].offset + 1 for p, records in fetched.items()}
        # The group has moved on. The next owner replays the batch and skips what the changelog holds.
        with suppress(CommitFailedError, IllegalStateError):
            await self._ensure_consumer().commit(offsets)

    async def run(self, coroutine: Coroutine[Any, Any, T]) -> T:
        return await asyncio.wrap_future(asyncio.run_coroutine_threadsafe(coroutine, self.thread_loop))

    def verify_event_path(self, now: float, tp: TP) -> None:
        """Faust's check for a stalled stream goes by per-event sensors, which batches do not pass."""


class BatchConsumer(driver.Consumer):
    app: "WorkerApp"
    _thread: _Thread
    assigned_epoch = -1
    _open_epoch = -1
    _in_flight: "asyncio.Future[None] | None" = None

    @property
    def is_open(self) -> bool:
        return self.flow_active and not self.should_stop and self._open_epoch == self.app.rebalancing_count

    def open(self, epoch: int) -> None:
        """Called by recovery, once the table matches this epoch's partitions."""
        self._open_epoch = epoch
        self.resume_flow()

    async def on_partitions_revoked(self, revoked: set[TP]) -> None:
        self.stop_flow()
        await super().on_partitions_revoked(revoked)

    async def on_partitions_assigned(self, assigned: set[TP], generation_id: int = 0) -> None:
        self.assigned_epoch = self.app.rebalancing_count
        await super().on_partitions_assigned(assigned, generation_id)

    async def wait_empty(self) -> None:
        """Faust awaits this before it gives up partitions and before it stops."""
        if self._in_flight is not None:
            await asyncio.wait([self._in_flight])

    def _new_consumer_thread(self) -> _Thread:
        return _Thread(self, loop=self.loop, beacon=self.beacon)

    async def _drain_messages(self, fetcher: ServiceT) -> None:
        # Faust ends this loop by cancelling it. The batch is a task of its own so that it can finish.
        with suppress(asyncio.CancelledError):
            while not self.should_stop:
                epoch, fetched = await self._thread.run(self._thread.fetch())
                await self.can_resume_flow.wait()
                if self.is_open and epoch == self._open_epoch:
                    self._in_flight = self.add_future(self._handle(fetched))
                    await self.wait_empty()

    async def _handle(self, fetched: Fetched) -> None:
        await self.app.handle(fetched)
        if fetched:
            await self._thread.run(self._thread.commit_fetched(fetched))


class BatchTransport(driver.Transport):
    Consumer = cast(Any, BatchConsumer)
