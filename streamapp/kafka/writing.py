"""Writing many records to one partition as whole batches."""

import asyncio
import time
from collections.abc import Iterable
from typing import Any

from aiokafka.errors import KafkaError

from streamapp.errors import ServiceError
from streamapp.kafka.topics import Topic

Headers = list[tuple[str, bytes | None]]
Record = tuple[bytes | None, bytes | None, Headers]

BATCH_OVERHEAD = 256
"""More than a batch needs beside its keys, values and headers."""


def batch_bytes(*topics: Topic) -> int:
    """The `max_batch_size` of a producer for these topics."""
    return min(512 * 1024, *(topic.max_bytes // 2 for topic in topics))


async def write(producer: Any, topic: str, partition: int, records: Iterable[Record]) -> int | None:
    """Returns once the broker has acknowledged every record, with the offset after the last if there is one."""
    end = None
    now = int(time.time() * 1000)
    batches = [producer.create_batch()]
    for key, value, headers in records:
        if batches[-1].append(timestamp=now, key=key, value=value, headers=headers) is None:
            batches.append(producer.create_batch())
            batches[-1].append(timestamp=now, key=key, value=value, headers=headers)
    try:
        for batch in batches:
            if batch.record_count():
                batch.close()
                written = await (await producer.send_batch(batch, topic, partition=partition))
                end = written.offset + batch.record_count()
    except KafkaError as error:
        raise refused(topic, error) from error
    return end


def refused(topic: str, error: Exception) -> ServiceError:
    cause = "no acknowledgement in time" if isinstance(error, asyncio.TimeoutError) else type(error).__name__
    return ServiceError(f"Kafka did not accept a write to {topic}: {cause}")
