"""Turning a fetch's bytes into committed records, a bounded amount of memory at a time.

Brokers limit a fetch in compressed bytes, and a megabyte of those can hold gigabytes.
"""

from bisect import bisect_right
from collections.abc import Sequence

from aiokafka.record.default_records import DefaultRecordBatch

from streamapp.kafka import batches
from streamapp.kafka.batches import CODEC, CONTROL, HEADER, TRANSACTIONAL, OpenBatch, OpenLegacyBatch, Piece
from streamapp.kafka.decompression import DamagedError, TooLargeError
from streamapp.kafka.records import RECORD_OVERHEAD, Fetched, UnreadBatch, overhead

__all__ = ["MAX_BATCH_BYTES", "Fetched", "Unpacker", "UnreadBatch"]

MAX_BATCH_BYTES = 64 * 2**20
"""The most that one batch may decompress to. A larger one is not read."""

_MAX_RUN_BYTES = 2**14


class Unpacker:
    """One partition's share of one fetch response, kept compressed and unpacked on demand."""

    def __init__(self, data: bytes, offset: int, aborted: Sequence[tuple[int, int]] | None = None) -> None:
        """`offset` is the fetch offset, and `aborted` the response's pairs of producer id and first offset."""
        self._data = memoryview(data)
        self._ends = batches.batch_ends(data)
        self._index = 0
        self._open: OpenBatch | OpenLegacyBatch | None = None
        self._aborts_ahead = sorted(((first, producer) for producer, first in aborted or ()), reverse=True)
        self._aborting: set[int] = set()

        self.next_offset = offset
        """Where reading has got to. It passes markers, aborted batches and the gaps that compaction leaves."""
        self.end_offset = offset
        """The offset after the last whole batch, where the next fetch starts."""
        self.taken_bytes = 0
        """The memory of all the records that `take` has returned."""
        self.done = False
        if self._ends:
            self.end_offset = max(offset, self._last_offset(len(self._ends) - 1) + 1)
        elif batches.is_misframed(data):
            self.end_offset = offset + 1
        else:
            self._finish()

    @property
    def unpacked_bytes(self) -> int:
        """The size of the decompressed batch that is partly read, if there is one. At most `MAX_BATCH_BYTES`."""
        return self._open.unpacked_bytes if self._open else 0

    @property
    def held_bytes(self) -> int:
        """The compressed and the unpacked bytes that this holds now. It holds none once it is done."""
        return len(self._data) + self.unpacked_bytes

    def take(self, max_bytes: int) -> list[Fetched]:
        """The next committed records: about `max_bytes` of memory, and at least one record unless that ends it.

        An `UnreadBatch` is always the last of them, so a caller need only look there.
        """
        taken: list[Fetched] = []
        memory, count = 0, len(self._ends)
        if not count and not self.done:
            taken.append(UnreadBatch(self.next_offset, self.next_offset, 0, "its length is impossible", False))
        while self._index < count and (memory < max_bytes or not taken):
            try:
                records, size = self._read_on(max_bytes - memory) if self._open else self._begin(max_bytes - memory)
            except (TooLargeError, DamagedError) as error:
                if unread := self._give_up(error):
                    taken.append(unread)
                    memory += RECORD_OVERHEAD
                    break
            else:
                taken += records
                memory += size
                if records and isinstance(records[-1], UnreadBatch):
                    break
        self.taken_bytes += memory
        if self._index == count:
            self._finish()
        return taken

    def _begin(self, max_bytes: int) -> Piece:
        """Skips the next batch, reads it whole, or opens it."""
        index = self._index
        batch = self._batch(index)
        if batches.is_legacy(batch):
            self._open = OpenLegacyBatch(batch, MAX_BATCH_BYTES)
            return [], 0
        base, _, attributes, delta, _, _, producer, count = HEADER.unpack_from(batch)
        if not attributes & CODEC and base >= self.next_offset and (run := self._read_run(max_bytes)):
            return run
        parser = DefaultRecordBatch(batch)
        aborted = attributes & (TRANSACTIONAL | CONTROL) and self._is_aborted(base, attributes, producer)
        if not parser.validate_crc():
            if not aborted:
                raise DamagedError(batches.BAD_CHECKSUM)
            delta = self._last_offset(index) - base
        piece: Piece | None = None
        if aborted or attributes & CONTROL or count <= 0 or base + delta < self.next_offset:
            piece = [], 0
        elif not attributes & CODEC and base >= self.next_offset:
            piece = batches.read_whole(parser, len(batch), count, max_bytes)
        if piece is None:
            self._open = OpenBatch(batch, MAX_BATCH_BYTES)
            return self._read_on(max_bytes)
        self._index = index + 1
        self.next_offset = max(self.next_offset, base + delta + 1)
        return piece

    def _read_run(self, max_bytes: int) -> Piece | None:
        """Reads several small batches at once, if such are next."""
        index, ends = self._index, self._ends
        start = ends[index - 1] if index else 0
        # Small records take about four times their size in memory.
        beyond = bisect_right(ends, start + min(_MAX_RUN_BYTES, max_bytes // 4), index)
        if beyond - index < 2 or self._aborting or self._aborts_ahead:
            return None
        records, count = batches.read_run(bytes(self._data[start : ends[beyond - 1]]))
        if not count:
            return None
        self._index += count
        self.next_offset = max(self.next_offset, self._last_offset(self._index - 1) + 1)
        return records, ends[self._index - 1] - start + overhead(records)

    def _is_aborted(self, base_offset: int, attributes: int, producer: int) -> bool:
        """Whether a transaction's batch is to be left out. It has to see each such batch and each marker, in order."""
        while self._aborts_ahead and self._aborts_ahead[-1][0] <= base_offset:
            self._aborting.add(self._aborts_ahead.pop()[1])
        if attributes & CONTROL:
            # A producer has one transaction at a time, so its next marker ends it, even one that compaction emptied.
            self._aborting.discard(producer)
        return producer in self._aborting

    def _read_on(self, max_bytes: int) -> Piece:
        assert self._open is not None
        records, memory = self._open.read(max(max_bytes, 1))
        if records and records[0].offset < self.next_offset:
            records = [record for record in records if record.offset >= self.next_offset]
        if self._open.done:
            self._close()
        elif records:
            self.next_offset = records[-1].offset + 1
        return records, memory if records else 0

    def _give_up(self, error: TooLargeError | DamagedError) -> UnreadBatch | None:
        """Passes what is left of the present batch. Returns what stands for that, if it had any offsets."""
        batch, first, timestamp = self._batch(self._index), self.next_offset, 0
        if not batches.is_legacy(batch):
            base, _, _, _, _, timestamp, _, _ = HEADER.unpack_from(batch)
            first = max(first, base)
        self._close()
        if first >= self.next_offset:
            return None
        too_large = isinstance(error, TooLargeError)
        cause = f"it unpacks to more than {MAX_BATCH_BYTES // 2**20} MiB" if too_large else str(error)
        return UnreadBatch(first, self.next_offset - 1, max(timestamp, 0), cause, too_large)

    def _close(self) -> None:
        self.next_offset = max(self.next_offset, self._last_offset(self._index) + 1)
        self._open = None
        self._index += 1

    def _finish(self) -> None:
        self.done = True
        self.next_offset = self.end_offset
        self._data = memoryview(b"")
        self._ends, self._index = [], 0

    def _batch(self, index: int) -> memoryview:
        return self._data[self._ends[index - 1] if index else 0 : self._ends[index]]

    def _last_offset(self, index: int) -> int:
        batch = self._batch(index)
        if (last := batches.last_offset(batch)) is not None:
            return last
        # To believe a damaged header could skip any number of sound batches.
        if index + 1 < len(self._ends):
            return batches.first_field(self._batch(index + 1)) - 1
        return max(batches.first_field(batch), self.next_offset)
