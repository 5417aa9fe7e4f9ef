"""Putting models on the models topic, listing them, and taking them off."""

import asyncio
from collections.abc import Sequence
from typing import Any

from aiokafka.errors import KafkaError

from goalrec import InputError
from goalrec.basics.errors import did_you_mean
from goalrec.model.compiled import CompiledModel
from streamapp.kafka import clients
from streamapp.kafka.log_reader import LogReader
from streamapp.kafka.topics import Topic, ensure_topics, require_topic
from streamapp.kafka.writing import BATCH_OVERHEAD, Write, batch_bytes, refused, write
from streamapp.models.catalog import MAX_AGE, ModelLog
from streamapp.models.records import (
    check_runs_on_workers,
    chunk_keys,
    from_records,
    manifest_key,
    manifest_version,
    to_records,
)
from streamapp.settings import Settings

_TIMEOUT = 300


async def publish(settings: Settings, name: str, model: CompiledModel) -> None:
    """Writes the model's records under this name, then deletes those of the version that it replaces."""
    check_runs_on_workers(model.method)
    topic = (await ensure_topics(settings)).models
    *chunks, manifest = to_records(name, model, batch_bytes(topic))
    for key, value in chunks:
        if len(key.encode()) + len(value) + BATCH_OVERHEAD > topic.max_bytes:
            raise InputError(
                f"record {key} has {len(value)} bytes, and {topic.name} takes {topic.max_bytes}."
                " Raise that topic's max.message.bytes"
            )
    published = (await _read(settings, topic)).get(name, {})
    previous = manifest_version(published.get(manifest_key(name)))
    outdated = chunk_keys(name, previous, published) if previous and previous != model.version else []
    await _write_in_stages(settings, topic, chunks, [manifest], [(key, None) for key in outdated])


async def retire(settings: Settings, name: str) -> None:
    """Deletes a published model, and whatever publishes that died halfway have left under its name."""
    topic = await _models_topic(settings)
    published = await _read(settings, topic)
    if name not in published:
        raise InputError(f"no model '{name}' is published.{did_you_mean(name, published)}")
    manifest = manifest_key(name)
    await _write_in_stages(settings, topic, [(manifest, None)], [(k, None) for k in published[name] if k != manifest])


async def describe_models(settings: Settings) -> list[dict[str, Any]]:
    """An entry for each published name (schemas/model-listing.schema.json)."""
    listing = []
    for name, records in sorted((await _read(settings, await _models_topic(settings))).items()):
        entry: dict[str, Any] = {"name": name, "bytes": sum(map(len, records.values()))}
        try:
            model = from_records(name, records)
            entry |= {"version": model.version, "domain": model.domain, "method": model.method}
            entry |= {"goals": len(model.goals), "facts": len(model.facts), "actions": len(model.actions)}
        except InputError as error:
            entry["error"] = str(error) if manifest_key(name) in records else "its publish has not finished"
        listing.append(entry)
    return listing


async def _models_topic(settings: Settings) -> Topic:
    async with clients.admin(settings) as admin:
        return await require_topic(admin, settings.models_topic)


async def _read(settings: Settings, topic: Topic) -> dict[str, dict[str, bytes]]:
    async with clients.consumer(settings) as consumer:
        log = ModelLog(LogReader(consumer), topic)
        await log.read_to_end()
    return {name: records for name, records in log.records.items() if records}


async def _write_in_stages(settings: Settings, topic: Topic, *stages: Sequence[tuple[str, bytes | None]]) -> None:
    """Writes each stage once the one before is acknowledged, so that no manifest names chunks that are missing."""
    try:
        async with asyncio.timeout(_TIMEOUT), clients.producer(settings) as producer:
            for stage in stages:
                await write(producer, Write(topic, 0, [(key.encode(), value, []) for key, value in stage]))
    except (KafkaError, TimeoutError) as error:
        raise refused(topic.name, error) from None
    await asyncio.sleep(MAX_AGE)
