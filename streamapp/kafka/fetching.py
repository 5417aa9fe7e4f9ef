"""The aiokafka consumer, mended in three places, and handing over records as its C parser made them."""

import asyncio
from collections import OrderedDict
from collections.abc import Iterator
from typing import Any, Protocol

from aiokafka import AIOKafkaConsumer
from aiokafka.consumer import fetcher as fetcher_module
from aiokafka.consumer.fetcher import FetchResult, PartitionRecords
from aiokafka.record.control_record import ABORT_MARKER, ControlRecord

from streamapp.kafka.batches import Batches, LenientBatches

# The fetcher hands a response's bytes to this name and to nothing else.
fetcher_module.MemoryRecords = Batches


class Fetched(Protocol):
    """A record as read. Its topic and partition are those that it was returned under."""

    offset: int
    timestamp: int
    key: bytes | None
    value: bytes | None
    headers: list[tuple[str, bytes | None]]


class _Records(PartitionRecords):  # type: ignore[misc]
    """One partition's share of a fetch, read without aiokafka's faults and copies."""

    _records: Batches | LenientBatches

    def tolerant(self) -> Iterator[Fetched]:
        assert isinstance(self._records, Batches)
        data = self._records.data
        try:
            yield from self._unpack_records()
        except UnicodeDecodeError:
            self._records = LenientBatches(data, self.next_fetch_offset)
            yield from self._unpack_records()

    def __iter__(self) -> Any:
        return self._records_iterator  # Without a call to `__next__` in Python for each record.

    def _contains_abort_marker(self, batch: Any) -> bool:
        # Compaction leaves a fenced producer's last marker as an empty batch, on which aiokafka raises.
        marker = next(batch, None)
        return marker is not None and bool(ControlRecord.parse(marker.key) == ABORT_MARKER)

    def _consumer_record(self, tp: Any, record: Fetched) -> Fetched:
        # Copying each into a ConsumerRecord is work for every event that nothing here needs.
        return record


class _Buffers(OrderedDict[Any, Any]):
    """Where the fetcher stores responses. It names its classes outright, so this is the one place to swap them."""

    def __setitem__(self, tp: Any, result: Any) -> None:
        if isinstance(result, FetchResult):
            records = result._partition_records
            records.__class__ = _Records
            records._records_iterator = records.tolerant()
        super().__setitem__(tp, result)


class Consumer(AIOKafkaConsumer):  # type: ignore[misc]
    """aiokafka's consumer, reading through `_Records`, and with a `stop` that cannot hang."""

    async def start(self) -> None:
        await super().start()
        self._fetcher._records = _Buffers()

    async def stop(self) -> None:
        # Just after a change of assignment the fetcher swallows a cancellation, and aiokafka then waits for ever.
        if (fetcher := self._fetcher) is not None:
            while running := [task for task in (fetcher._fetch_task, *fetcher._pending_tasks) if task.cancel()]:
                await asyncio.wait(running, timeout=0.05)
            fetcher._pending_tasks.clear()
        await super().stop()
