"""Kafka's record batches: where each lies in a fetch, and reading one a piece at a time."""

import struct
from collections.abc import Iterator
from typing import Any

from aiokafka.errors import CorruptRecordException
from aiokafka.record.default_records import DefaultRecordBatch
from aiokafka.record.legacy_records import LegacyRecordBatch
from aiokafka.record.memory_records import MemoryRecords

from streamapp.kafka.decompression import DamagedError, decompress
from streamapp.kafka.records import (
    HEADER_OVERHEAD,
    MALFORMED,
    MAX_HEADERS,
    RECORD_OVERHEAD,
    Fetched,
    count_headers,
    overhead,
    parse_record,
    read_varint,
)

# The bits of a batch's attributes.
CODEC = 0x07
APPEND_TIME = 0x08
TRANSACTIONAL = 0x10
CONTROL = 0x20

HEADER = struct.Struct(">q8xb4xhiqqq6xi")
"""Base offset, format, attributes, last offset's delta, first and latest timestamp, producer id, count of records."""
FORMAT_AT = 16
BAD_CHECKSUM = "its checksum is wrong"
PARSER_ERRORS = (CorruptRecordException, ValueError, OverflowError, MemoryError, SystemError)
"""What aiokafka's C parser raises on bad bytes. The last three come from lengths near 2**63."""

_LENGTH = struct.Struct(">8xi")
_SMALLEST_BATCH = {0: 26, 1: 34}
# A header of two bytes takes a hundred times that in memory, so aiokafka's parser is given only so much at once.
_MAX_WHOLE_BYTES = 2**20
_MAX_PIECE_BYTES = 2**16

Piece = tuple[list[Fetched], int]
"""Some records, and the bytes that they take in memory."""


def batch_ends(data: bytes) -> list[int]:
    """Where each whole batch in a fetch ends. Brokers may cut the last one short."""
    ends, end, size = [], 0, len(data)
    while end + FORMAT_AT < size:
        length = _LENGTH.size + _LENGTH.unpack_from(data, end)[0]
        if length < HEADER.size and length < _SMALLEST_BATCH.get(data[end + FORMAT_AT], HEADER.size):
            break
        if (end := end + length) > size:
            break
        ends.append(end)
    return ends


def is_misframed(data: bytes) -> bool:
    """Whether a fetch with no whole batch starts with an impossible length, as opposed to being cut short."""
    return len(data) > FORMAT_AT and _LENGTH.size + _LENGTH.unpack_from(data)[0] <= len(data)


def is_legacy(batch: memoryview) -> bool:
    """Whether the batch has a format from before Kafka 0.11."""
    return batch[FORMAT_AT] < 2


def first_field(batch: memoryview) -> int:
    """The offset that a batch starts with: its first record's, or in a legacy batch its last record's."""
    return int.from_bytes(batch[:8], signed=True)


def last_offset(batch: memoryview) -> int | None:
    """The last offset that the batch covers, or None if damage has made that doubtful."""
    if is_legacy(batch):
        return first_field(batch)
    base, _, _, delta, _, _, _, count = HEADER.unpack_from(batch)
    return int(base + delta) if delta == count - 1 or DefaultRecordBatch(batch).validate_crc() else None


def read_whole(parser: Any, size: int, count: int, max_bytes: int) -> Piece | None:
    """All the records of an uncompressed batch, in one call to C. None if they need more memory or more care."""
    memory = size + count * RECORD_OVERHEAD
    if size > _MAX_WHOLE_BYTES or memory > max_bytes:
        return None
    try:
        records = [*parser]
    except PARSER_ERRORS:
        return None
    if not records or records[-1].offset >= parser.next_offset:
        return None
    headers = count_headers(records)
    memory += headers * HEADER_OVERHEAD
    return (records, memory) if memory <= max_bytes and headers <= MAX_HEADERS else None


def read_run(data: bytes) -> tuple[list[Fetched], int]:
    """The records of small batches with no aborted ones among them, as far as those are uncompressed and sound.

    Returns them with the number of batches read. A quiet producer writes a batch for each record, hence this short cut.
    """
    records: list[Fetched] = []
    count = sound = 0
    try:
        for batch in iter(MemoryRecords(data).next_batch, None):
            if type(batch) is not DefaultRecordBatch or batch.attributes & CODEC or not batch.validate_crc():
                break
            if not batch.attributes & CONTROL:
                records += batch
                if records and records[-1].offset >= batch.next_offset:
                    break
                sound = len(records)
            count += 1
    except PARSER_ERRORS:
        pass  # The caller comes to this batch next, and reads it with more care.
    del records[sound:]
    return records, count


class OpenBatch:
    """A batch that is decompressed, and whose records are built a piece at a time."""

    def __init__(self, batch: memoryview, limit: int) -> None:
        self._base, _, attributes, delta, self._first_time, latest, _, count = HEADER.unpack_from(batch)
        self.done = False
        self._left, self._last_offset = count, self._base + delta
        self._append_time = latest if attributes & APPEND_TIME else None
        self._body = batch[HEADER.size :]
        self.unpacked_bytes = 0
        if attributes & CODEC:
            self._body = decompress(attributes & CODEC, self._body, limit)
            self.unpacked_bytes = len(self._body)
        # Each piece goes to the parser as an uncompressed batch of its own: this, its count, and its records.
        self._header = b"".join((batch[:22], bytes([attributes & 0xFF & ~CODEC]), batch[23 : HEADER.size - 4]))
        self._at = 0
        self._try_whole = True
        self._careful_until = 0
        """The end of a piece that the C parser has failed on, which is then read record by record."""

    def read(self, max_bytes: int) -> Piece:
        """The next records, at least one."""
        if self._try_whole:
            self._try_whole = False
            size = len(self._body)
            if size <= min(max_bytes, _MAX_WHOLE_BYTES) and (
                whole := read_whole(self._parser(size, self._left), size, self._left, max_bytes)
            ):
                self.done = True
                return whole
        if self._at >= self._careful_until:
            end, count = self._measure(max_bytes)
            if count:
                try:
                    return self._advance([*self._parser(end, count)], end)
                except (DamagedError, *PARSER_ERRORS):
                    self._careful_until = end
        return self._read_one()

    def _parser(self, end: int, count: int) -> Any:
        return DefaultRecordBatch(b"".join((self._header, count.to_bytes(4), self._body[self._at : end])))

    def _measure(self, max_bytes: int) -> tuple[int, int]:
        """Where a piece that fits would end, and how many records it has. It has none if the next is large or bad."""
        body, end, count = self._body, self._at, 0
        stop = min(len(body), end + _MAX_PIECE_BYTES)
        room = end + max_bytes
        while count < self._left and end + 3 < stop and end < room:
            # A length of one or two bytes is decoded in place, since this runs for every record.
            low, high = body[end], body[end + 1]
            if low < 0x80:
                following = end + 1 + (low >> 1)
            elif high < 0x80:
                following = end + 2 + ((low & 0x7F) >> 1 | high << 6)
            elif body[end + 2] < 0x80:
                following = end + 3 + abs(read_varint(body, end)[0])
            else:
                break
            if following > stop:
                break
            end, count, room = following, count + 1, room - RECORD_OVERHEAD
        return end, count

    def _read_one(self) -> Piece:
        length, start = read_varint(self._body, self._at)
        if not 0 < length <= len(self._body) - start:
            raise DamagedError(MALFORMED)
        record = parse_record(self._body[start : start + length], self._base, self._first_time)
        if self._append_time is not None:
            record.timestamp = self._append_time
        return self._advance([record], start + length)

    def _advance(self, records: list[Fetched], end: int) -> Piece:
        if records[-1].offset > self._last_offset:
            raise DamagedError(MALFORMED)
        memory = end - self._at + overhead(records)
        self._at = end
        self._left -= len(records)
        self.done = not self._left
        return records, memory


class OpenLegacyBatch:
    """The same for a batch from before Kafka 0.11: one record, or a compressed set of them in a record's value."""

    def __init__(self, batch: memoryview, limit: int) -> None:
        version, codec = batch[FORMAT_AT], batch[FORMAT_AT + 1] & CODEC
        parser = LegacyRecordBatch(bytes(batch), version)
        if not parser.validate_crc():
            raise DamagedError(BAD_CHECKSUM)
        # The parser decompresses with no limit, so it gets only a value that has been seen to fit.
        self.unpacked_bytes = len(decompress(codec, batch[_SMALLEST_BATCH[version] :], limit)) if codec else 0
        self._records: Iterator[Fetched] = iter(parser)
        self.done = False

    def read(self, max_bytes: int) -> Piece:
        try:
            record = next(self._records, None)
        except Exception:  # Each codec has errors of its own, and the parser also asserts.
            raise DamagedError(MALFORMED) from None
        if record is None:
            self.done = True
            return [], 0
        return [record], RECORD_OVERHEAD + len(record.key or b"") + len(record.value or b"")
