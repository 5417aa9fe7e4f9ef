"""Writing many records to one partition as whole batches, alone or in a transaction."""

import asyncio
import time
import zlib
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from aiokafka import errors
from aiokafka.producer.message_accumulator import BatchBuilder

from streamapp.errors import ServiceError
from streamapp.kafka.topics import Topic

Headers = list[tuple[str, bytes | None]]
Record = tuple[bytes | None, bytes | None, Headers]

BATCH_OVERHEAD = 256
"""More than a batch needs beside its keys, values and headers."""
_GZIP = 1
# Asking again will not help with these. Any other error may come from fencing or from a broker that is changing.
_FINAL = (
    errors.MessageSizeTooLargeError,
    errors.RecordListTooLargeError,
    errors.TopicAuthorizationFailedError,
    errors.InvalidTimestampError,
    errors.PolicyViolationError,
)


class Write(NamedTuple):
    topic: Topic
    partition: int
    records: Sequence[Record]
    compressed: bool = False


def batch_bytes(topic: Topic) -> int:
    return min(2**20, topic.max_bytes // 2)


def fits_compressed(record: Record, topic: Topic) -> bool:
    key, value, headers = record
    # The padding stands for the two lengths that each header carries.
    pieces = [key, value, *(name.encode() + bytes(8) + (content or b"") for name, content in headers)]
    whole = b"".join(piece or b"" for piece in pieces)
    room = topic.max_bytes - BATCH_OVERHEAD - len(whole) // 1000
    return len(whole) <= room or len(zlib.compress(whole)) <= room


async def write(producer: Any, what: Write, *, transactional: bool = False) -> None:
    """Returns once the broker has acknowledged every record. Raises ServiceError if it refuses one for good."""
    try:
        for batch in _batches(what, transactional):
            await (await producer.send_batch(batch, what.topic.name, partition=what.partition))
    except _FINAL as error:
        raise refused(what.topic.name, error) from error


async def write_in_transaction(producer: Any, writes: Iterable[Write]) -> None:
    """All or nothing. After an error the producer must be replaced, and the outcome is unknown until it is."""
    await producer.begin_transaction()
    sending = [write(producer, what, transactional=True) for what in writes if what.records]
    for outcome in await asyncio.gather(*sending, return_exceptions=True):
        if outcome is not None:
            raise outcome
    await producer.commit_transaction()


def refused(topic: str, error: Exception) -> ServiceError:
    cause = "no acknowledgement in time" if isinstance(error, asyncio.TimeoutError) else type(error).__name__
    return ServiceError(f"Kafka did not accept a write to {topic}: {cause}")


class _Batch(BatchBuilder):  # type: ignore[misc]
    def fill(self, records: Sequence[Record], start: int) -> int:
        """Returns how many it took. It goes straight to the C builder, which is twice as fast as `append`."""
        append, now, count = self._builder.append, int(time.time() * 1000), 0
        for key, value, headers in records[start:]:
            if append(count, now, key, value, headers) is None:
                break
            count += 1
        self._relative_offset = count
        self.close()
        return count


def _batches(what: Write, transactional: bool) -> Iterator[_Batch]:
    start = 0
    while start < len(what.records):
        batch = _Batch(batch_bytes(what.topic), _GZIP if what.compressed else 0, is_transactional=transactional)
        start += batch.fill(what.records, start)
        yield batch
