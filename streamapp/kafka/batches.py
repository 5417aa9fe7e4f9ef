"""A fetch's record batches, also where a header's name is not UTF-8.

Brokers take such a name, and aiokafka raises on it at every attempt, so one record would stop its partition for good.
"""

import struct
from typing import Any

from aiokafka.record.default_records import _DefaultRecordBatchPy
from aiokafka.record.memory_records import MemoryRecords

_OFFSET_AND_LENGTH = struct.Struct(">qi")


class Batches:
    """The record batches of a fetch, read by aiokafka's C parser, with the bytes kept for a second reading."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        parser = MemoryRecords(data)
        self.has_next, self.next_batch, self.size_in_bytes = parser.has_next, parser.next_batch, parser.size_in_bytes


class LenientBatches:
    """The batches of a fetch that reach past `offset`, read by aiokafka's slower parser in Python."""

    def __init__(self, data: bytes, offset: int) -> None:
        self._batches = []
        start = 0
        while start + _OFFSET_AND_LENGTH.size <= len(data):
            end = start + _OFFSET_AND_LENGTH.size + _OFFSET_AND_LENGTH.unpack_from(data, start)[1]
            if end <= len(data) and (batch := _LenientBatch(data[start:end])).next_offset > offset:
                self._batches.append(batch)
            start = end
        self._batches.reverse()

    def has_next(self) -> bool:
        return bool(self._batches)

    def next_batch(self) -> Any:
        return self._batches.pop()


class _LenientBatch(_DefaultRecordBatchPy):  # type: ignore[misc]
    _buffer: bytearray

    def _maybe_uncompress(self) -> None:
        super()._maybe_uncompress()
        self._buffer = _LenientBytes(self._buffer)


class _LenientBytes(bytearray):
    def __getitem__(self, at: Any) -> Any:
        found = super().__getitem__(at)
        return _LenientBytes(found) if isinstance(at, slice) else found

    def decode(self, encoding: str = "utf-8", errors: str = "replace") -> str:
        return super().decode(encoding, errors)
