"""The owner of one input partition: it fences the last one, restores the table, and answers batch after batch.

Results, dead letters, changed agents and the input position go into one transaction, under an id that belongs to
the partition. Starting a producer under that id ends the former owner's transaction and bars its later writes.

The table in memory is right only while every transaction succeeds. After any failure the owner is discarded whole,
and a new one starts from the changelog.
"""

import asyncio
import logging
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from aiokafka.errors import KafkaError

from streamapp.errors import ServiceError
from streamapp.kafka import clients
from streamapp.kafka.fetching import Fetched
from streamapp.kafka.topics import Topics, recreated_input
from streamapp.kafka.writing import Record, Write, write_in_transaction
from streamapp.settings import Settings
from streamapp.worker.batch import NO_HEADERS, BatchStep
from streamapp.worker.changelog import PartitionTable, Position
from streamapp.worker.dead_letters import Reason, Unusable, dead_letter

log = logging.getLogger(__name__)

# Kafka completes a transaction after it has acknowledged it. Starting the next too soon costs a 20 ms retry.
_PAUSE = 0.004


@dataclass(frozen=True)
class Context:
    """What a worker's partitions share."""

    settings: Settings
    topics: Topics
    step: BatchStep
    on_progress: Callable[[], None]


class PartitionOwner:
    def __init__(self, number: int, context: Context) -> None:
        self.number = number
        self.table = PartitionTable()
        self.restored = asyncio.Event()
        self.done: int | None = None
        """The offset below which all is committed. None until it is known."""
        self.accepted: int | None = None
        """The offset below which all is done or waiting."""
        self.waiting: list[Fetched] = []
        self._context = context
        self._notices: list[Record] = []
        self._expiry: tuple[int, float] | None = None
        self._wake = asyncio.Event()

    def accept(self, records: list[Fetched], next_offset: int) -> None:
        if next_offset != self.accepted:
            self.waiting += records
            self.accepted = next_offset
            self._wake.set()

    def skip_lost(self, first: int, next_offset: int) -> None:
        """Retention has deleted these offsets."""
        topics = self._context.topics
        detail = (
            f"OBSERVATIONS LOST: offsets {first} to {next_offset - 1} of {topics.observations.name}, partition"
            f" {self.number}, were deleted before they were read. Agents continue without them."
            " Raise the topic's retention.ms, or run more workers"
        )
        log.error("%s", detail)
        self._notices.append((None, None, Unusable(Reason.LOST, detail).headers(topics, self.number, first)))
        self.accept([], next_offset)

    def expire(self, idle_since: float, end_offset: int) -> None:
        """Takes effect once the input is done up to `end_offset`, so that a backlog does not make an agent idle."""
        if self._expiry is None:
            self._expiry = end_offset, idle_since
            self._wake.set()

    async def run(self) -> None:
        """Returns when the partition has to be taken anew, and raises ServiceError if that would not help."""
        settings = self._context.settings
        try:
            async with clients.producer(settings, transactional_id=settings.transactional_id(self.number)) as producer:
                await self._restore()
                while await self._wake.wait():
                    self._wake.clear()
                    await self._answer(producer)
                    await asyncio.sleep(_PAUSE)
        except (KafkaError, TimeoutError, clients.UnreachableError) as error:
            cause = str(error) if isinstance(error, ServiceError) else type(error).__name__
            log.warning("partition %d will be restored from its changelog (%s)", self.number, cause)

    async def _restore(self) -> None:
        await self.table.restore(self._context.settings, self.number)
        position, observations = self.table.position, self._context.topics.observations
        if position is not None:
            if position.topic_id != observations.id:
                raise recreated_input(observations.name)
            self.done = self.accepted = position.offset
        self.restored.set()

    async def _answer(self, producer: Any) -> None:
        topics, number, reached = self._context.topics, self.number, self.accepted
        records, letters = self.waiting, self._notices
        self.waiting, self._notices = [], []
        self._context.on_progress()
        if reached is None:
            return

        output = self._context.step.process(number, records, self.table, int(time.time()))
        changes = output.changes
        self.table.apply(changes.items())
        if self._expiry is not None and reached >= self._expiry[0]:
            expired, self._expiry = self.table.expiry(self._expiry[1]), None
            self.table.apply(expired.items())
            changes |= expired
        if not changes and reached == self.done:
            return
        changes |= Position(topics.observations.id, reached).change()
        letters += [dead_letter(record, fault, topics, number) for record, fault in output.dead_letters]
        for reason in sorted({fault.reason for _, fault in output.dead_letters}):
            name = topics.dead_letters.name
            log.warning("records are going to %s for the reason %s", name, reason, extra={"recurring": True})
        await self._commit(
            producer,
            Write(topics.goals, number % topics.goals.partitions, output.results),
            Write(topics.dead_letters, number % topics.dead_letters.partitions, letters, compressed=True),
            Write(topics.changelog, number, [(key, value, NO_HEADERS) for key, value in changes.items()]),
        )
        self.done = reached
        self._context.on_progress()

    async def _commit(self, producer: Any, *writes: Write) -> None:
        try:
            async with asyncio.timeout(clients.TRANSACTION_TIMEOUT):
                await write_in_transaction(producer, writes)
        except ServiceError:
            # Left open, the transaction would hold up `read_committed` readers until it times out.
            with suppress(KafkaError, TimeoutError):
                await asyncio.wait_for(producer.abort_transaction(), 5)
            raise
