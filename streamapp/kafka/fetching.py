"""The aiokafka consumer, reading through `Unpacker`, so that its memory is bounded and no batch can stop it."""

import asyncio
import logging
import random
import time
from collections import OrderedDict
from collections.abc import Collection
from typing import Any

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.consumer import fetcher as fetcher_module
from aiokafka.consumer.fetcher import READ_COMMITTED, Fetcher, FetchResult
from aiokafka.errors import ConsumerStoppedError
from aiokafka.record.memory_records import MemoryRecords

from streamapp.kafka.unpacking import Fetched, Unpacker, UnreadBatch

__all__ = ["Consumer", "Fetched", "readable"]

log = logging.getLogger(__name__)

RETURNED_BYTES = 4 * 2**20
"""About the most memory that the records of one `getmany` take."""
BUFFERED_BYTES = 8 * 2**20
"""No fetch starts while this much is waiting, and the fetches under way ask for no more than this together."""
MAX_FETCHES = 16
"""Under way at once. A broker sends one batch even if that is more than it was asked for."""


def readable(tp: TopicPartition, records: list[Fetched]) -> list[Fetched]:
    """The records without any `UnreadBatch`, each of which gets a warning. For readers that can go on without it."""
    if UnreadBatch not in map(type, records):
        return records
    for batch in records:
        if isinstance(batch, UnreadBatch):
            place = f"{tp.topic}, partition {tp.partition}, offsets {batch.offset} to {batch.last_offset}"
            log.warning("%s: skipped a batch because %s", place, batch.cause)
    return [record for record in records if not isinstance(record, UnreadBatch)]


class _KeptBytes:
    """aiokafka's parser for a partition's share of a response, with the bytes kept for `Unpacker`."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        parser = MemoryRecords(data)
        self.has_next, self.next_batch, self.size_in_bytes = parser.has_next, parser.next_batch, parser.size_in_bytes


# The fetcher hands a response's bytes to this name and to nothing else.
fetcher_module.MemoryRecords = _KeptBytes


class _Share:
    """One partition's share of a response, waiting to be read. It takes the place of aiokafka's `FetchResult`."""

    def __init__(self, result: Any) -> None:
        records = result._partition_records
        aborted = records._aborted_transactions if records._isolation_level == READ_COMMITTED else None
        self.unpacker = Unpacker(records._records.data, records.next_fetch_offset, aborted)
        self.calculate_backoff = result.calculate_backoff
        self._assignment, self._tp = result._assignment, result._topic_partition
        self._position = records.next_fetch_offset
        self._left_over: list[Fetched] = []
        """Unpacked already, but beyond the `max_records` of that call."""
        # Its generator forms a cycle, which would keep the bytes until the next garbage collection.
        result._partition_records = records._records_iterator = None

    @property
    def done(self) -> bool:
        return self.unpacker.done and not self._left_over

    @property
    def is_stale(self) -> bool:
        """Whether the partition has been taken away, paused or moved since the fetch."""
        if not self._assignment.active:
            return True
        state = self._assignment.state_value(self._tp)
        return bool(state.paused or not state.has_valid_position or state.position != self._position)

    def take(self, max_bytes: int, max_records: int | None) -> tuple[list[Fetched], int]:
        """The next records, and the memory that was unpacked for them. It moves the consumer's position past them."""
        before = self.unpacker.taken_bytes
        records, self._left_over = self._left_over or self.unpacker.take(max_bytes), []
        if max_records is not None:
            records, self._left_over = records[:max_records], records[max_records:]
        self._position = self._left_over[0].offset if self._left_over else self.unpacker.next_offset
        self._assignment.state_value(self._tp).consumed_to(self._position)
        return records, self.unpacker.taken_bytes - before


class _Shares(OrderedDict[TopicPartition, Any]):
    """Where the fetcher stores responses. It names its classes outright, so this is the one place to swap them."""

    def __setitem__(self, tp: TopicPartition, result: Any) -> None:
        super().__setitem__(tp, _Share(result) if isinstance(result, FetchResult) else result)


class _BoundedFetcher(Fetcher):  # type: ignore[misc]
    """aiokafka's fetcher, with limits on what it asks for, keeps and hands over."""

    _records: _Shares
    _wanted: Collection[TopicPartition] = ()
    """The partitions that the reader last asked for. Empty if it asked for all."""

    async def fetched_records(
        self, partitions: Collection[TopicPartition], seconds: float = 0, max_records: int | None = None
    ) -> dict[TopicPartition, list[Fetched]]:
        deadline = time.monotonic() + seconds
        self._wanted = partitions
        await asyncio.sleep(0)  # One response can last for a thousand calls, and other tasks need their turn.
        while not self._closed:
            if self._subscriptions.reassignment_in_progress:
                await self._subscriptions.wait_for_assignment()
            if (taken := self._take(partitions, max_records)) or time.monotonic() >= deadline:
                return taken
            arrival = self._create_fetch_waiter()
            try:
                await asyncio.wait([arrival], timeout=deadline - time.monotonic())
            finally:
                waited_in_vain = arrival.cancel()
            if waited_in_vain:
                break
            arrival.result()  # The group's errors come this way.
        return {}

    async def next_record(self, partitions: Collection[TopicPartition]) -> Fetched:
        while not self._closed:
            for records in (await self.fetched_records(partitions, 1, max_records=1)).values():
                return records[0]
        raise ConsumerStoppedError

    def _take(
        self, partitions: Collection[TopicPartition], max_records: int | None
    ) -> dict[TopicPartition, list[Fetched]]:
        """Reads the shares in their order, each to its end before the next, so that only one has a batch unpacked."""
        taken: dict[TopicPartition, list[Fetched]] = {}
        room = RETURNED_BYTES
        for tp, share in list(self._records.items()):
            if partitions and tp not in partitions:
                continue
            if not isinstance(share, _Share):
                if taken:
                    break  # The error is for the next call.
                self._drop(tp)
                share.check_raise()
            if not share.is_stale:
                records, memory = share.take(room, max_records)
                room -= memory
                if records:
                    taken[tp] = records
                if max_records is not None:
                    max_records -= len(records)
                if not share.done:
                    break
            self._drop(tp)
            if room <= 0 or max_records == 0:
                break
        return taken

    def _drop(self, tp: TopicPartition) -> None:
        del self._records[tp]
        self._notify(self._wait_consume_future)

    def _get_actions_per_node(self, assignment: Any) -> tuple[Any, ...]:
        leaders = {self._client.cluster.leader_for_partition(tp) for tp in assignment.tps}
        self._fetch_max_bytes = BUFFERED_BYTES // max(1, min(len(leaders), MAX_FETCHES))
        fetches, *others = super()._get_actions_per_node(assignment)
        # What the reader does not ask for must not keep it from getting the rest.
        waiting = sum(
            share.unpacker.held_bytes
            for tp, share in self._records.items()
            if isinstance(share, _Share) and (not self._wanted or tp in self._wanted)
        )
        allowed = 0 if waiting >= BUFFERED_BYTES else max(0, MAX_FETCHES - len(self._in_flight))
        return random.sample(fetches, min(allowed, len(fetches))), *others


class Consumer(AIOKafkaConsumer):  # type: ignore[misc]
    """aiokafka's consumer with bounded memory, and with a `stop` that cannot hang.

    Its records are `Fetched`, and may include an `UnreadBatch`. It sets `fetch_max_bytes` itself.
    """

    async def start(self) -> None:
        await super().start()
        self._fetcher.__class__ = _BoundedFetcher
        self._fetcher._records = _Shares()

    async def stop(self) -> None:
        # Just after a change of assignment the fetcher swallows a cancellation, and aiokafka then waits for ever.
        if (fetcher := self._fetcher) is not None:
            while running := [task for task in (fetcher._fetch_task, *fetcher._pending_tasks) if task.cancel()]:
                await asyncio.wait(running, timeout=0.05)
            fetcher._pending_tasks.clear()
        await super().stop()
