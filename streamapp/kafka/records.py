"""A record as read, what it takes in memory, and a parser for those that aiokafka's must not be given.

aiokafka's parser raises on a header's name that is not UTF-8, which brokers accept. It also builds every header of a
record, and a few compressed bytes can hold millions.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Protocol

from streamapp.kafka.decompression import DamagedError

MAX_HEADERS = 100_000
"""The most headers that are read of one record."""
RECORD_OVERHEAD = 240
"""The bytes that Python needs for a record, beyond those on the wire."""
HEADER_OVERHEAD = 200
"""The same for each of its headers."""
MALFORMED = "its records are malformed"

_MAX_VARINT_BITS = 70
_headers = attrgetter("headers")


class Fetched(Protocol):
    """A record as read. Its topic and partition are those that it was returned under."""

    offset: int
    timestamp: int
    key: bytes | None
    value: bytes | None
    headers: list[tuple[str, bytes | None]]


@dataclass(slots=True)
class Record:
    """A record that was parsed here."""

    offset: int
    timestamp: int
    key: bytes | None
    value: bytes | None
    headers: list[tuple[str, bytes | None]]


@dataclass(slots=True)
class UnreadBatch:
    """Stands among the records for a batch that is too large or damaged. It has no value, but is no tombstone.

    Where the fault lies within a batch, it stands for the records that the fault hides, and the others are read.
    """

    offset: int
    last_offset: int
    timestamp: int
    cause: str
    """A few words for a user, such as "it is not valid gzip"."""
    too_large: bool
    key: bytes | None = None
    value: bytes | None = None
    headers: list[tuple[str, bytes | None]] = field(default_factory=list)


def overhead(records: Sequence[Fetched]) -> int:
    """The bytes that the records take in memory beyond those on the wire."""
    return len(records) * RECORD_OVERHEAD + count_headers(records) * HEADER_OVERHEAD


def count_headers(records: Sequence[Fetched]) -> int:
    return sum(map(len, map(_headers, records)))


def read_varint(data: memoryview, at: int) -> tuple[int, int]:
    """The signed number of variable length that starts at `at`, and where it ends."""
    number = shift = 0
    while at < len(data) and shift < _MAX_VARINT_BITS:
        byte = data[at]
        at += 1
        number |= (byte & 0x7F) << shift
        if byte < 0x80:
            return (number >> 1) ^ -(number & 1), at
        shift += 7
    raise DamagedError(MALFORMED)


def parse_record(data: memoryview, base_offset: int, base_timestamp: int) -> Fetched:
    """The record in `data`, which starts after the record's length."""
    timestamp_delta, at = read_varint(data, 1)
    offset_delta, at = read_varint(data, at)
    offset, timestamp = base_offset + offset_delta, base_timestamp + timestamp_delta
    key, at = _read_bytes(data, at)
    value, at = _read_bytes(data, at)
    count, at = read_varint(data, at)
    if count > MAX_HEADERS:
        return UnreadBatch(offset, offset, timestamp, f"a record has over {MAX_HEADERS:,} headers", too_large=True)
    headers = []
    for _ in range(count):
        name, at = _read_bytes(data, at)
        content, at = _read_bytes(data, at)
        headers.append(((name or b"").decode(errors="replace"), content))
    if at != len(data):
        raise DamagedError(MALFORMED)
    return Record(offset, timestamp, key, value, headers)


def _read_bytes(data: memoryview, at: int) -> tuple[bytes | None, int]:
    length, at = read_varint(data, at)
    return (None, at) if length < 0 else (bytes(data[at : at + length]), at + length)
