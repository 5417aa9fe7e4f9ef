"""Filling a partition's table from its changelog."""

import asyncio
import logging
import time
from collections.abc import Callable

from streamapp.errors import ServiceError
from streamapp.kafka.brokers import Backoff, Brokers, UnansweredError
from streamapp.kafka.partition_reads import Edge, fetch, offsets
from streamapp.kafka.unpacking import Unpacker, UnreadBatch
from streamapp.worker.changelog import PartitionTable

log = logging.getLogger(__name__)

_FETCHES_AT_ONCE = 8
_PIECE_BYTES = 2**20
_QUIET_SECONDS = 2


class Changelog:
    """The changelog topic, to restore partitions from. However many do so at once, they use little memory for it."""

    def __init__(self, brokers: Brokers, topic: str) -> None:
        self._brokers, self._topic = brokers, topic
        self._fetching = asyncio.Semaphore(_FETCHES_AT_ONCE)

    async def restore(
        self, table: PartitionTable, partition: int, on_progress: Callable[[int, float], None] | None = None
    ) -> None:
        """Fills the table with all that was committed. Claim the partition first, or its last owner may add to it.

        It reads to the high watermark, and so waits for any transaction that is open before that: committed state can
        lie behind one. `on_progress` gets the number of records just read, and the share of the offsets that is done.
        """
        backoff, moved_at = Backoff(), time.monotonic()
        position, end = await self._offset(partition, Edge.FIRST), await self._offset(partition, Edge.HIGH_WATERMARK)
        while position < end:
            async with self._fetching:
                reached, count = await self._read(table, partition, position)
            if on_progress:
                on_progress(count, min(1, reached / end))
            if reached > position:
                position, backoff, moved_at = reached, Backoff(), time.monotonic()
                continue
            if time.monotonic() - moved_at > _QUIET_SECONDS:
                message = "the restore of partition %d waits at offset %d of %s, for a broker or an open transaction"
                log.warning(message, partition, position, self._topic, extra={"recurring": True})
            await backoff.pause(UnansweredError())

    async def _offset(self, partition: int, edge: Edge) -> int:
        return (await offsets(self._brokers, self._topic, [partition], edge))[partition]

    async def _read(self, table: PartitionTable, partition: int, position: int) -> tuple[int, int]:
        """Applies one fetch. Returns the new position and the number of records."""
        for leader in await self._brokers.by_leader(self._topic, [partition]):
            found = await fetch(
                self._brokers, leader, self._topic, {partition: position}, wait=0, max_bytes=_PIECE_BYTES
            )
            if found.out_of_range:
                raise ServiceError(
                    f"{self._topic}, partition {partition}, lost offset {position} while it was read."
                    " Check that nothing deletes its records, and start again"
                )
            if share := found.shares.get(partition):
                return share.end_offset, self._apply(table, partition, share)
        return position, 0

    def _apply(self, table: PartitionTable, partition: int, unpacker: Unpacker) -> int:
        count = 0
        while not unpacker.done:
            records = unpacker.take(_PIECE_BYTES)
            if records and isinstance(unread := records[-1], UnreadBatch):
                raise ServiceError(
                    f"{self._topic}, partition {partition}, offsets {unread.offset} to {unread.last_offset} cannot be"
                    f" read: {unread.cause}. Agents would go on from an older state. Stop all workers and delete that"
                    " topic: they then rebuild it from the oldest observation"
                )
            table.apply([(record.key, record.value) for record in records])
            count += len(records)
        return count
