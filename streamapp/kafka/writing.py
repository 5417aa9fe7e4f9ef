"""Writing many records to one partition as whole batches, alone or in a transaction."""

import asyncio
import time
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from aiokafka import errors as kafka_errors
from aiokafka.errors import KafkaError
from aiokafka.producer.message_accumulator import BatchBuilder

from streamapp.errors import ServiceError
from streamapp.kafka.clients import ACL_ADVICE, TRANSACTION_TIMEOUT, is_denial
from streamapp.kafka.topics import Topic

Headers = list[tuple[str, bytes | None]]
Record = tuple[bytes | None, bytes | None, Headers]
NO_HEADERS: Headers = []

BATCH_OVERHEAD = 256
"""More than a batch needs beside its keys, values and headers."""
_GZIP = 1
# Asking again will not help with these. Any other error may come from fencing or from a broker that is changing.
_FINAL = (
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


async def write(producer: Any, what: Write, *, transactional: bool = False) -> None:
    """Sends the records and waits until all are acknowledged. Raises ServiceError if one is refused for good."""
    try:
        for batch in _batches(what, transactional):
            await (await producer.send_batch(batch, what.topic.name, partition=what.partition))
    except _FINAL as error:
        raise refused(what.topic.name, error) from error


class Transactions:
    """One producer's transactions, one after another. After an error, the producer has to be replaced."""

    def __init__(self, producer: Any) -> None:
        self._producer = producer
        self._is_open = False

    async def send(self, *writes: Write) -> None:
        """Adds to the open transaction, or opens one, and waits for the acknowledgement."""
        sending = [write(self._producer, what, transactional=True) for what in writes if what.records]
        if sending and not self._is_open:
            await self._producer.begin_transaction()
            self._is_open = True
        async with asyncio.timeout(TRANSACTION_TIMEOUT):
            errors = [error for error in await asyncio.gather(*sending, return_exceptions=True) if error]
        if refusal := next((error for error in errors if isinstance(error, ServiceError)), None):
            # Left open, the transaction would hold up `read_committed` readers until it times out.
            with suppress(KafkaError, TimeoutError):
                await asyncio.wait_for(self._producer.abort_transaction(), 5)
            raise refusal
        if errors:
            raise errors[0]

    async def commit(self) -> None:
        """Commits the open transaction, which `send` must have given at least one record."""
        async with asyncio.timeout(TRANSACTION_TIMEOUT):
            await self._producer.commit_transaction()
        self._is_open = False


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


def _batches(what: Write, transactional: bool) -> Iterator[_Batch]:
    start = 0
    while start < len(what.records):
        batch = _Batch(batch_bytes(what.topic), _GZIP if what.compressed else 0, is_transactional=transactional)
        start += batch.fill(what.records, start)
        yield batch
