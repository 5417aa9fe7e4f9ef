"""The offline job's last step: putting a model on the models topic."""

import asyncio
from contextlib import AsyncExitStack

from goalrec import InputError, Model
from streamapp.kafka import clients
from streamapp.kafka.log_reader import LogReader
from streamapp.kafka.topics import ensure_topics
from streamapp.kafka.writing import BATCH_OVERHEAD, batch_bytes, refused, write
from streamapp.models.catalog import ModelLog
from streamapp.models.records import manifest_key, manifest_version, part_keys, to_records
from streamapp.settings import Settings

_TIMEOUT = 300


async def publish(settings: Settings, name: str, model: Model) -> None:
    topic = (await ensure_topics(settings)).models
    *parts, manifest = to_records(name, model, batch_bytes(topic))
    for key, value in parts:
        if len(key.encode()) + len(value) + BATCH_OVERHEAD > topic.max_bytes:
            raise InputError(
                f"record {key} has {len(value)} bytes, and {topic.name} takes {topic.max_bytes}."
                " Raise that topic's max.message.bytes"
            )
    try:
        async with asyncio.timeout(_TIMEOUT), AsyncExitStack() as stack:
            producer = await stack.enter_async_context(clients.producer(settings, max_batch_size=batch_bytes(topic)))
            log = ModelLog(LogReader(await stack.enter_async_context(clients.consumer(settings))), topic)
            await log.read_to_end()
            published = log.records[name]
            previous = manifest_version(published.get(manifest_key(name)))
            outdated = part_keys(name, previous, published) if previous and previous != model.version else []

            # Each stage is acknowledged before the next, so a manifest never names parts that are not there.
            for stage in (parts, [manifest], [(key, None) for key in outdated]):
                await write(producer, topic.name, 0, [(key.encode(), value, []) for key, value in stage])
    except TimeoutError as error:
        raise refused(topic.name, error) from None
