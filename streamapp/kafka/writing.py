"""Writing many records to one partition as whole batches."""

import asyncio
import time
import zlib
from collections.abc import Iterator, Sequence
from operator import itemgetter
from typing import Any, NamedTuple

from aiokafka import errors as kafka_errors
from aiokafka.producer.message_accumulator import BatchBuilder

from streamapp.errors import ServiceError
from streamapp.kafka.clients import ACL_ADVICE, is_denial
from streamapp.kafka.protocol import InvalidRecordError
from streamapp.kafka.topics import Topic

Headers = list[tuple[str, bytes | None]]
Record = tuple[bytes | None, bytes | None, Headers]
NO_HEADERS: Headers = []

BATCH_OVERHEAD = 256
"""More than a batch needs beside its keys, values and headers."""
GZIP = 1
# Asking again will not help with these. Any other error may come from fencing or from a broker that is changing.
FINAL_ERRORS = (
    InvalidRecordError,
    kafka_errors.MessageSizeTooLargeError,
    kafka_errors.RecordListTooLargeError,
    kafka_errors.TopicAuthorizationFailedError,
    kafka_errors.InvalidTimestampError,
    kafka_errors.PolicyViolationError,
)


class Write(NamedTuple):
    """Records for one partition of one topic."""

    topic: Topic
    partition: int
    records: Sequence[Record]
    compressed: bool = False

    @property
    def size(self) -> int:
        """The bytes of the records' values."""
        return sum(map(len, filter(None, map(itemgetter(1), self.records))))


def batch_bytes(topic: Topic) -> int:
    """How large a batch for this topic may grow."""
    return min(2**20, topic.max_bytes // 2)


def fits_compressed(record: Record, topic: Topic) -> bool:
    """Whether the topic takes this record, compressed if need be."""
    key, value, headers = record
    # The padding stands for the two lengths that each header carries.
    pieces = [key, value, *(name.encode() + bytes(8) + (content or b"") for name, content in headers)]
    whole = b"".join(piece or b"" for piece in pieces)
    room = topic.max_bytes - BATCH_OVERHEAD - len(whole) // 1000
    return len(whole) <= room or len(zlib.compress(whole)) <= room


async def write(producer: Any, what: Write) -> None:
    """Sends the records and waits until all are acknowledged. Raises ServiceError if one is refused for good."""
    try:
        for batch in _batches(what):
            await (await producer.send_batch(batch, what.topic.name, partition=what.partition))
    except FINAL_ERRORS as error:
        raise refused(what.topic.name, error) from error


def refused(topic: str, error: Exception) -> ServiceError:
    """The error to show for a write that Kafka has refused or never answered."""
    cause = "no acknowledgement in time" if isinstance(error, asyncio.TimeoutError) else type(error).__name__
    advice = f". {ACL_ADVICE}" if is_denial(error) else ""
    return ServiceError(f"Kafka did not accept a write to {topic}: {cause}{advice}")


class _Batch(BatchBuilder):  # type: ignore[misc]
    def fill(self, records: Sequence[Record], start: int) -> int:
        """Takes as many records from `start` on as fit, and returns how many. It skips aiokafka's Python layers."""
        append, now, count = self._builder.append, int(time.time() * 1000), 0
        for key, value, headers in records[start:]:
            if append(count, now, key, value, headers) is None:
                break
            count += 1
        self._relative_offset = count
        self.close()
        return count


def _batches(what: Write) -> Iterator[_Batch]:
    start = 0
    while start < len(what.records):
        batch = _Batch(batch_bytes(what.topic), GZIP if what.compressed else 0, is_transactional=False)
        start += batch.fill(what.records, start)
        yield batch
