"""Changing the records of one model's name with no other writer in between. claims.py describes the protocol."""

import asyncio
import logging
import random
import time
from collections.abc import Awaitable, Callable
from typing import NamedTuple

from aiokafka import TopicPartition
from aiokafka.errors import KafkaError

from streamapp.kafka import clients
from streamapp.kafka.fenceable import LIFETIME, FenceableProducer, FencedError
from streamapp.kafka.log_reader import LogReader
from streamapp.kafka.topics import Topic
from streamapp.kafka.writing import batch_bytes, refused
from streamapp.models.catalog import ModelLog
from streamapp.models.claims import Claim
from streamapp.settings import Settings

log = logging.getLogger(__name__)

_PATIENCE = 5
"""A writer that was fenced lets the other finish, unless that one writes nothing for one to two times this long."""
_POLL = 0.05


class Turn(NamedTuple):
    """What the only writer of a name has to work with."""

    producer: FenceableProducer
    records: dict[str, bytes]
    """The name's records by key, which no one else can change before the producer is fenced."""
    follows_unfinished: bool
    """Whether an earlier writer was stopped halfway, and may have left records."""


async def change_alone(settings: Settings, topic: Topic, name: str, change: Callable[[Turn], Awaitable[None]]) -> None:
    """Makes the change as the name's only writer, and again from the start if another takes over meanwhile."""
    try:
        async with clients.admin(settings) as admin, clients.consumer(settings) as consumer, asyncio.timeout(LIFETIME):
            model_log = ModelLog(LogReader(consumer), topic)
            while True:
                producer = await FenceableProducer.start(admin, TopicPartition(topic.name, 0), batch_bytes(topic))
                claim = Claim(name, producer.identity)
                try:
                    await change(await _take_turn(producer, claim, model_log))
                    await producer.write([(claim.key, None)])
                    return
                except FencedError:
                    log.info("another command is changing model %s. This one will follow it", name)
                    await _let_others_finish(name, model_log)
    except (KafkaError, TimeoutError) as error:
        raise refused(topic.name, error) from None


async def _take_turn(producer: FenceableProducer, claim: Claim, model_log: ModelLog) -> Turn:
    # Acknowledged records can still be hidden behind another's open transaction, hence the offsets.
    await _read_past(model_log, await producer.write([(claim.key, claim.value)]))
    claims = model_log.claims_to(claim.name)
    if claim not in claims:
        raise FencedError
    earlier = claims[: claims.index(claim)]
    for other in earlier:
        await producer.fence(other.producer, (other.key, None))
    # Whatever they wrote lies before the record that deleted their claim.
    while any(other in model_log.claims_to(claim.name) for other in earlier):
        await _read_on(model_log)
    return Turn(producer, dict(model_log.records[claim.name]), bool(earlier))


async def _read_past(model_log: ModelLog, offset: int) -> None:
    await model_log.read_to_end()
    while model_log.position <= offset:
        await _read_on(model_log)


async def _let_others_finish(name: str, model_log: ModelLog) -> None:
    # Random, so that two slow writers do not keep taking over from each other.
    patience, last_change = _PATIENCE * random.uniform(1, 2), time.monotonic()
    await model_log.read_to_end()
    while model_log.claims_to(name) and time.monotonic() < last_change + patience:
        model_log.changed.discard(name)
        await _read_on(model_log)
        if name in model_log.changed:
            last_change = time.monotonic()


async def _read_on(model_log: ModelLog) -> None:
    await asyncio.sleep(_POLL)
    await model_log.read_to_end()
