"""The owner of one input partition: it fences the last one, restores the table, and answers batch after batch.

Results, dead letters, changed agents and the input position go into one transaction, under an id that belongs to
the partition. Starting a producer under that id ends the former owner's transaction and bars its later writes.

A commit costs the broker several writes, so a busy partition keeps its transaction open for a number of batches.
Results are sent at once. Each changed agent is written once, at the commit.

The table in memory is right only while every transaction succeeds. After any failure the owner is discarded whole,
and a new one starts from the changelog.
"""

import asyncio
import logging
import random
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from aiokafka.errors import KafkaError

from streamapp.errors import ServiceError
from streamapp.kafka import clients
from streamapp.kafka.fetching import Fetched
from streamapp.kafka.topics import Topics, recreated_input
from streamapp.kafka.writing import Record, Transactions, Write, write
from streamapp.models.catalog import Catalog
from streamapp.settings import Settings
from streamapp.worker.batch import BatchStep, Output
from streamapp.worker.changelog import Changes, PartitionTable, Position, as_records
from streamapp.worker.dead_letters import Reason, Unusable, dead_letter

log = logging.getLogger(__name__)

# Kafka completes a transaction after it has acknowledged it. Starting the next too soon costs a 20 ms retry.
_PAUSE = 0.004


@dataclass(frozen=True)
class Context:
    """What a worker's partitions share."""

    settings: Settings
    topics: Topics
    catalog: Catalog
    step: BatchStep
    commit_interval: float
    early_producer: Any
    """Sends the results if they are not to wait for the transaction, and is None otherwise."""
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
        self._answered: int | None = None
        self._unsaved: Changes = {}
        self._hurry = False
        self._notices: list[Record] = []
        self._expiry: tuple[int, float] | None = None
        self._wake = asyncio.Event()

    def accept(self, records: list[Fetched], next_offset: int) -> None:
        if next_offset != self.accepted:
            self.waiting += records
            self.accepted = next_offset
            self._wake.set()

    def commit_soon(self) -> None:
        self._hurry = True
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
                await self._serve(Transactions(producer))
        except (KafkaError, TimeoutError, clients.UnreachableError) as error:
            cause = str(error) if isinstance(error, ServiceError) else type(error).__name__
            log.warning("partition %d will be restored from its changelog (%s)", self.number, cause)

    async def _restore(self) -> None:
        await self.table.restore(self._context.settings, self.number)
        position, observations = self.table.position, self._context.topics.observations
        if position is not None:
            if position.topic_id != observations.id:
                raise recreated_input(observations.name)
            self.done = self._answered = self.accepted = position.offset
        self.restored.set()

    async def _serve(self, transactions: Transactions) -> None:
        loop, next_commit, timer = asyncio.get_running_loop(), 0.0, None
        while await self._wake.wait():
            self._wake.clear()
            await self._answer(transactions)
            if timer is not None:
                timer.cancel()
            if self._answered == self.done and not self._unsaved:
                continue
            if loop.time() < next_commit and not self._hurry:
                timer = loop.call_at(next_commit, self._wake.set)
                continue
            await self._commit(transactions)
            # Varied, so that a worker's partitions do not all commit at the same moment.
            next_commit, self._hurry = loop.time() + self._context.commit_interval * random.uniform(0.7, 1.3), False
            await asyncio.sleep(_PAUSE)

    async def _answer(self, transactions: Transactions) -> None:
        topics, number, reached = self._context.topics, self.number, self.accepted
        records, letters = self.waiting, self._notices
        self.waiting, self._notices = [], []
        self._context.on_progress()

        output = await self._process(records)
        self._change(output.changes)
        self._answered = reached
        if self._expiry is not None and reached is not None and reached >= self._expiry[0]:
            expired, self._expiry = self.table.expiry(self._expiry[1]), None
            self._change(expired)
            # No result may rest on an expiry that could still be rolled back: its repeat would differ.
            self._hurry |= bool(expired)
        letters += [dead_letter(record, fault, topics, number) for record, fault in output.dead_letters]
        for reason in sorted({fault.reason for _, fault in output.dead_letters}):
            name = topics.dead_letters.name
            log.warning("records are going to %s for the reason %s", name, reason, extra={"recurring": True})
        results = Write(topics.goals, number % topics.goals.partitions, output.results)
        dead_letters = Write(topics.dead_letters, number % topics.dead_letters.partitions, letters, compressed=True)
        if self._context.early_producer is None:
            await transactions.send(results, dead_letters)
        else:
            await write(self._context.early_producer, results)
            await transactions.send(dead_letters)

    async def _process(self, records: list[Fetched]) -> Output:
        step, catalog = self._context.step, self._context.catalog
        known, output = catalog.revision, step.process(self.number, records, self.table, int(time.time()))
        if any(fault.reason in (Reason.UNKNOWN_MODEL, Reason.UNKNOWN_ACTION) for _, fault in output.dead_letters):
            await catalog.refresh()
            if catalog.revision != known:
                return step.process(self.number, records, self.table, int(time.time()))
        return output

    def _change(self, changes: Changes) -> None:
        self.table.apply(changes.items())
        self._unsaved |= changes

    async def _commit(self, transactions: Transactions) -> None:
        topics, reached = self._context.topics, self._answered
        assert reached is not None
        changes, self._unsaved = self._unsaved | Position(topics.observations.id, reached).change(), {}
        await transactions.send(Write(topics.changelog, self.number, as_records(changes)))
        await transactions.commit()
        self.done = reached
        self._context.on_progress()
