"""Putting models on the models topic, listing them, and taking them off."""

import asyncio
from functools import partial
from typing import Any

from goalrec import InputError
from goalrec.basics.errors import did_you_mean
from goalrec.model.compiled import CompiledModel
from streamapp.kafka import clients
from streamapp.kafka.log_reader import LogReader
from streamapp.kafka.topics import Topic, ensure_topics, require_topic
from streamapp.kafka.writing import BATCH_OVERHEAD, batch_bytes
from streamapp.models.background import in_background
from streamapp.models.catalog import MAX_AGE, ModelLog
from streamapp.models.records import (
    check_runs_on_workers,
    current_records,
    from_records,
    manifest_key,
    manifest_version,
    to_records,
)
from streamapp.models.turn import Turn, change_alone
from streamapp.settings import Settings


async def publish(settings: Settings, name: str, model: CompiledModel) -> None:
    """Writes the model's records under this name, then deletes those of the version that it replaces."""
    check_runs_on_workers(model.method)
    topic = (await ensure_topics(settings)).models
    records = to_records(name, model, batch_bytes(topic))
    for key, value in records:
        if len(key.encode()) + len(value) + BATCH_OVERHEAD > topic.max_bytes:
            raise InputError(
                f"record {key} has {len(value)} bytes, and {topic.name} takes {topic.max_bytes}."
                " Raise that topic's max.message.bytes"
            )

    async def replace_version(turn: Turn) -> None:
        current = needed = current_records(name, turn.records)
        # Written again, a version may be cut into other chunks under the same keys, and be broken until the last.
        if not await _is_whole(name, model.version, current):
            await turn.producer.write(records)
            needed = dict(records)
        # Other chunks with no claim behind them may be those of an earlier release's publish that is under way.
        outdated = turn.records if turn.follows_unfinished else current
        await turn.producer.write([(key, None) for key in outdated if key not in needed])

    await change_alone(settings, topic, name, replace_version)
    await asyncio.sleep(MAX_AGE)


async def retire(settings: Settings, name: str) -> None:
    """Deletes a published model, and whatever publishes that died halfway have left under its name."""
    topic = await _models_topic(settings)
    published = await _read(settings, topic)
    if name not in published:
        raise InputError(f"no model '{name}' is published.{did_you_mean(name, published)}")

    async def delete_all(turn: Turn) -> None:
        manifest = manifest_key(name)
        await turn.producer.write([(manifest, None), *((key, None) for key in turn.records if key != manifest)])

    await change_alone(settings, topic, name, delete_all)
    await asyncio.sleep(MAX_AGE)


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


async def _is_whole(name: str, version: str, records: dict[str, bytes]) -> bool:
    """Whether these records are all of that version."""
    if manifest_version(records.get(manifest_key(name))) != version:
        return False
    try:
        await in_background(partial(from_records, name, records))
    except InputError:
        return False
    return True
