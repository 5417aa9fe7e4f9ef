"""Records that are to be written, the sizes that a topic takes, and the errors for a refused write."""

import asyncio
import zlib
from collections.abc import Sequence
from typing import NamedTuple

from aiokafka import errors as kafka_errors

from streamapp.errors import ServiceError
from streamapp.kafka.clients import ACL_ADVICE, is_denial
from streamapp.kafka.protocol import InvalidRecordError
from streamapp.kafka.topics import Topic

Headers = list[tuple[str, bytes | None]]
Record = tuple[bytes | None, bytes | None, Headers]
NO_HEADERS: Headers = []

BATCH_OVERHEAD = 256
"""More than a batch needs beside its keys, values and headers."""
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


def refused(topic: str, error: Exception) -> ServiceError:
    """The error to show for a write that Kafka has refused or never answered."""
    cause = "no acknowledgement in time" if isinstance(error, asyncio.TimeoutError) else type(error).__name__
    advice = f". {ACL_ADVICE}" if is_denial(error) else ""
    return ServiceError(f"Kafka did not accept a write to {topic}: {cause}{advice}")
