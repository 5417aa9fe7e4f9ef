"""The group consumer, on the thread where Faust runs it so that a long batch cannot delay a heartbeat.

An epoch is the time between two rebalances. They are counted on this thread, so what a method here finds out about
the epoch holds until its next `await`.
"""

import asyncio
from collections.abc import Coroutine, Mapping
from typing import Any, NamedTuple, TypeVar

from aiokafka import TopicPartition
from aiokafka.errors import KafkaError, OffsetOutOfRangeError
from faust.transport.drivers import aiokafka as driver
from faust.types import TP

from streamapp.kafka import clients
from streamapp.kafka.fetching import Fetched
from streamapp.worker.faust_parts.base_app import PipelineApp
from streamapp.worker.pipeline import Room

T = TypeVar("T")


class Fetch(NamedTuple):
    """What one fetch has brought, and the epoch in which it did."""

    epoch: int
    partitions: dict[int, tuple[list[Fetched], int]]
    """For each that is being read, its records and the next offset, which also passes transaction markers."""
    out_of_range: dict[int, int]


class GroupThread(driver.AIOKafkaConsumerThread):
    """The thread that holds the worker's place in the group, and fetches for it."""

    app: PipelineApp

    async def run(self, coroutine: Coroutine[Any, Any, T]) -> T:
        """Runs a coroutine on this thread. The worker's own thread calls the methods below through it."""
        return await asyncio.wrap_future(asyncio.run_coroutine_threadsafe(coroutine, self.thread_loop))

    async def fetch(self, room: Room | None) -> Fetch:
        """The next records of the partitions that are being read and have room, or nothing amid a rebalance."""
        consumer = self._ensure_consumer()
        fetched, out_of_range = {}, {}
        # With a partition that does not exist, since to name none would be to ask for all.
        wanted = [self._input(partition) for partition in (-1, *room.partitions)] if room else []
        try:
            fetched = await consumer.getmany(*wanted, timeout_ms=200, max_records=room.records if room else None)
        except OffsetOutOfRangeError as error:
            out_of_range = {tp.partition: offset for tp, offset in error.args[0].items()}
        except KafkaError as error:
            if not error.retriable:
                raise
        if consumer._subscription.reassignment_in_progress:
            return Fetch(-1, {}, {})
        state = consumer._subscription.subscription.assignment.state_value
        reading = consumer.assignment() - consumer.paused()
        partitions = {tp.partition: (fetched.get(tp, []), state(tp).position) for tp in reading}
        return Fetch(self.app.rebalancing_count, partitions, out_of_range)

    async def read_from(self, epoch: int, partition: int, offset: int) -> None:
        """Starts reading a partition at this offset, unless the epoch is over."""
        if epoch == self.app.rebalancing_count:
            self._ensure_consumer().seek(self._input(partition), offset)
            self._ensure_consumer().resume(self._input(partition))

    async def commit_offsets(self, offsets: Mapping[int, int]) -> bool:
        """Commits the group's offsets, and returns whether that worked.

        They only serve lag monitors. A worker starts from the position in the changelog, so a failure is harmless.
        """
        try:
            committing = self._ensure_consumer().commit({self._input(p): offset for p, offset in offsets.items()})
            await asyncio.wait_for(committing, 3)
        except (KafkaError, TimeoutError):
            return False
        return True

    async def committed_offset(self, partition: int) -> int | None:
        """The group's offset for the partition, or None if it is not to be had at once."""
        try:
            offset: int | None = await asyncio.wait_for(self._ensure_consumer().committed(self._input(partition)), 1)
        except (KafkaError, TimeoutError):
            return None
        return offset

    async def check_membership(self) -> None:
        """Raises if an ACL keeps us out of the group. aiokafka would wait for a fetch, which needs the group."""
        if (coordinator := self._consumer and self._consumer._coordinator) and clients.is_denial(
            coordinator._pending_exception
        ):
            coordinator.check_errors()

    async def rejoin(self) -> None:
        """Asks for a rebalance."""
        self._ensure_consumer()._coordinator.request_rejoin()

    async def on_partitions_assigned(self, assigned: set[TP], generation_id: int = 0) -> None:
        # Nothing is read until recovery says from where. The changelog is here only to be assigned with the input.
        consumer = self._ensure_consumer()
        for tp in consumer.assignment():
            consumer.seek(tp, 0)
            consumer.pause(tp)
        await super().on_partitions_assigned(assigned, generation_id)

    def verify_event_path(self, now: float, tp: TP) -> None:
        """Does nothing. Faust's check for a stalled stream goes by per-event sensors, which batches do not pass."""

    def _create_worker_consumer(self, transport: driver.Transport) -> Any:
        conf = self.app.conf
        self._assignor = self.app.assignor
        return clients.new_consumer(
            self.app.settings,
            group_id=conf.id,
            partition_assignment_strategy=[self._assignor],
            # An error, in place of a silent jump over what retention has deleted.
            auto_offset_reset="none",
            session_timeout_ms=int(conf.broker_session_timeout * 1000),
            heartbeat_interval_ms=int(conf.broker_heartbeat_interval * 1000),
            rebalance_timeout_ms=int(conf.broker_rebalance_timeout * 1000),
            # A fetch is parsed whole, so its size bounds the memory for input, however many partitions there are.
            fetch_max_bytes=8 * 2**20,
        )

    def _input(self, partition: int) -> TopicPartition:
        return TopicPartition(self.app.settings.observations_topic, partition)
