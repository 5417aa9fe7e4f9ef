"""A worker's partitions together: who owns which, how much may wait, and the periodic checks."""

import asyncio
import logging
import time
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from aiokafka.errors import KafkaError

from streamapp.errors import ServiceError
from streamapp.kafka.fetching import Fetched
from streamapp.kafka.log_reader import LogReader
from streamapp.kafka.metadata import identify
from streamapp.kafka.topics import check_copartitioned, recreated_input
from streamapp.worker.partition import PartitionOwner, Shared

log = logging.getLogger(__name__)

# Together with one fetch, this bounds the memory for input.
_MAX_WAITING = 20_000
_PATIENCE = 1
"""How many seconds the waiting records may hold up fetching, or the handing over of partitions."""
_FINISH_TIMEOUT = 10
# Fetching again at once makes many tiny batches, whose requests keep the worker and the broker too busy to be quick.
_GATHER = 0.005


class Room(NamedTuple):
    """What a crowded worker may still fetch: only for these partitions, and at most so many records."""

    partitions: list[int]
    records: int


class Pipeline:
    """The owners of one worker's partitions. It hands them their records, and holds back fetching when they lag."""

    def __init__(self, shared: Shared, reader: LogReader, admin: Any) -> None:
        self.catalog = shared.catalog
        self.watchdog = shared.watchdog
        self.reader = reader
        self.owners: dict[int, PartitionOwner] = {}
        self._tasks: dict[int, asyncio.Future[None]] = {}
        self._progress = shared.progress
        self._shared = shared
        self._admin = admin
        self._expire_after = shared.options.expire_after
        self._next_expiry = 0.0
        self._crowded = False
        self.catalog.on_loaded = self._wake_owners

    @property
    def has_failed_partition(self) -> bool:
        return any(task.done() for task in self._tasks.values())

    def assign(self, partitions: Collection[int], keep: bool, spawn: Callable[..., asyncio.Future[None]]) -> None:
        """Makes these the worker's partitions. With `keep`, one that stays goes on as it is, even in its restore."""
        for number, task in list(self._tasks.items()):
            if not keep or number not in partitions or task.done():
                task.cancel()
                del self._tasks[number], self.owners[number]
        for owner in self.owners.values():
            owner.release()
        for number in set(partitions) - set(self.owners):
            self.owners[number] = PartitionOwner(number, self._shared)
            self._tasks[number] = spawn(self.owners[number].run())
            self._tasks[number].add_done_callback(lambda _: self._progress.set())
        self._progress.set()

    def dispatch(self, fetched: Mapping[int, tuple[list[Fetched], int]]) -> None:
        """Gives each owner its partition's fetched records and next offset."""
        for owner in self._working():
            if owner.number in fetched:
                owner.accept(*fetched[owner.number])

    async def wait_for_room(self) -> Room | None:
        """Returns when it is time to fetch again: None if there is room for anything, or else what room there is.

        It never waits long. A consumer that stops fetching loses its place in the group, and one partition's backlog
        must not keep the others from their records.
        """
        await asyncio.sleep(_GATHER)
        await self._until(self._has_room, 0 if self._crowded else _PATIENCE)
        self._crowded = not self._has_room()
        if not self._crowded:
            return None
        share = 1 + _MAX_WAITING // len(self.owners)
        return Room([owner.number for owner in self._working() if len(owner.waiting) < share], share)

    async def finish(self) -> None:
        """Answers for a moment longer, commits, and rests until `assign`. What still waits is the next owner's."""
        for owner in self._working():
            owner.commit_soon()
        await self._until(lambda: not any(owner.waiting for owner in self._working()), _PATIENCE)
        for owner in self._working():
            owner.hold()
        await self._until(lambda: all(owner.is_settled for owner in self._working()), _FINISH_TIMEOUT)

    def done_offsets(self) -> dict[int, int]:
        """For each partition, the offset below which all is committed."""
        return {number: owner.done for number, owner in self.owners.items() if owner.done is not None}

    async def check_topics(self) -> None:
        """Raises ServiceError if a topic is no longer the one that the stored positions refer to."""
        settings, topics = self._shared.settings, self._shared.topics
        watched = (topics.observations, topics.changelog, topics.models)
        try:
            found = await identify(self._admin, *(topic.name for topic in watched))
        except KafkaError:
            log.warning("waiting for Kafka at %s", settings.brokers, extra={"recurring": True})
            await self._admin._client.force_metadata_update()
            return
        self.watchdog.kafka_answered()
        for topic in watched:
            if topic.name not in found:
                log.warning("topic %s is gone", topic.name, extra={"recurring": True})
            elif found[topic.name].id != topic.id:
                if topic is topics.observations:
                    raise recreated_input(topic.name)
                raise ServiceError(f"{topic.name} was recreated while this worker ran. Start the worker again")
        if topics.observations.name in found:
            check_copartitioned(settings, found[topics.observations.name].partitions, topics.changelog.partitions)

    async def expire_when_due(self) -> None:
        """Has the owners forget their idle agents, if it is time for that."""
        now = time.time()
        if self._expire_after is None or now < self._next_expiry:
            return
        owners = [owner for owner in self._working() if owner.restored.is_set()]
        ends = await self.reader.end_offsets(self._shared.topics.observations.name, [o.number for o in owners])
        for owner in owners:
            owner.expire(now - self._expire_after, ends[owner.number])
        if owners and len(owners) == len(self.owners):
            self._next_expiry = now + min(3600, self._expire_after / 10)

    def _working(self) -> list[PartitionOwner]:
        return [owner for number, owner in self.owners.items() if not self._tasks[number].done()]

    def _has_room(self) -> bool:
        return sum(len(owner.waiting) for owner in self._working()) < _MAX_WAITING

    def _wake_owners(self) -> None:
        for owner in self.owners.values():
            owner.wake()

    async def _until(self, condition: Callable[[], bool], seconds: float) -> None:
        """Waits for the condition, but no longer than that."""
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                while not condition():
                    self._progress.clear()
                    await self._progress.wait()
