"""The owner of one input partition: it fences the last one, restores the table, and answers batch after batch.

Results, dead letters, changed agents and the input position go into one transaction, under an id that belongs to
the partition. Starting a producer under that id ends the former owner's transaction and bars its later writes.

A commit costs the broker several writes, so a busy partition keeps its transaction open for a number of batches.
Results are sent at once. Each changed agent is written once, at the commit.

Scoring blocks the event loop, so a worker's partitions take short turns at it. A batch is as much of what waits as
fits into one turn.

The table in memory is right only while every transaction succeeds. After any failure the owner is discarded whole,
and a new one starts from the changelog.
"""

import asyncio
import logging
import random
import time
from collections import Counter
from dataclasses import dataclass
from typing import Any

from aiokafka.errors import KafkaError

from streamapp.errors import ServiceError
from streamapp.kafka import clients
from streamapp.kafka.fetching import Fetched
from streamapp.kafka.topics import Topics, recreated_input
from streamapp.kafka.writing import Record, Transactions, Write, write
from streamapp.models.catalog import Catalog
from streamapp.settings import Settings, WorkerSettings
from streamapp.worker.batch import BatchStep, Output
from streamapp.worker.changelog import Changes, PartitionTable, Position, as_records
from streamapp.worker.dead_letters import Reason, Unusable, dead_letter
from streamapp.worker.metrics import Metrics
from streamapp.worker.watchdog import Watchdog

log = logging.getLogger(__name__)

# Kafka completes a transaction after it has acknowledged it. Starting the next too soon costs a 20 ms retry.
_PAUSE = 0.004
_TURN = 0.2
"""The seconds of scoring after which a batch ends."""
_BETWEEN_TURNS = 0.002


@dataclass
class Shared:
    """What a worker's partitions have in common."""

    settings: Settings
    options: WorkerSettings
    topics: Topics
    catalog: Catalog
    early_producer: Any
    """Sends the results if they are not to wait for the transaction, and is None otherwise."""
    metrics: Metrics
    watchdog: Watchdog

    def __post_init__(self) -> None:
        catalog, options = self.catalog, self.options
        self.step = BatchStep(catalog.models, options.max_scores, options.max_event_bytes, catalog.loading)
        self.turn = asyncio.Lock()
        """Held by the partition that is scoring."""
        self.progress = asyncio.Event()
        """Set whenever a partition has taken up or committed a batch."""


class PartitionOwner:
    """The one writer of a partition's agents, from its restore until it fails or the partition moves."""

    def __init__(self, number: int, shared: Shared) -> None:
        self.number = number
        self.table = PartitionTable()
        self.restored = asyncio.Event()
        self.restore_progress = 0.0
        self.started_at: int | None = None
        """The first offset that was ever accepted."""
        self.done: int | None = None
        """The offset below which all is committed. None until it is known."""
        self.accepted: int | None = None
        """The offset below which all is done or waiting."""
        self.waiting: list[Fetched] = []
        self._shared = shared
        self._uncommitted = Counter[Reason | None]()
        """Events by their dead letter's reason, for the metrics."""
        self._answered: int | None = None
        self._unsaved: Changes = {}
        self._hurry = False
        self._held = False
        self._busy = False
        self._turn_began = 0.0
        self._notices: dict[int, Record] = {}
        """The dead letters for lost observations, by the first offset that is lost."""
        self._expiry: tuple[int, float] | None = None
        self._wake = asyncio.Event()

    def __str__(self) -> str:
        return f"partition {self.number}"

    def accept(self, records: list[Fetched], next_offset: int) -> None:
        """Queues fetched records. `next_offset` is where the next fetch will start."""
        if next_offset != self.accepted:
            self.started_at = next_offset if self.started_at is None else self.started_at
            self.waiting += records
            self.accepted = next_offset
            self._wake.set()

    def commit_soon(self) -> None:
        """Asks for a commit without waiting for the commit interval."""
        self._hurry = True
        self._wake.set()

    def hold(self) -> None:
        """Asks to commit what is answered, and to leave the rest waiting until `release`."""
        self._held = True
        self.commit_soon()

    def release(self) -> None:
        """Ends a `hold`."""
        self._held = False
        self.wake()

    def wake(self) -> None:
        """Asks to look again at the records that wait, if there are any."""
        if self.waiting:
            self._wake.set()

    @property
    def is_settled(self) -> bool:
        """Whether no batch is due or under way, and all that was answered is committed."""
        due = self.restored.is_set() and self._wake.is_set()
        return not (due or self._busy) and self._answered == self.done and not self._unsaved

    def skip_lost(self, first: int, next_offset: int) -> None:
        """Moves past offsets that retention has deleted, with an error in the log and a dead letter."""
        topics = self._shared.topics
        detail = (
            f"OBSERVATIONS LOST: offsets {first} to {next_offset - 1} of {topics.observations.name}, partition"
            f" {self.number}, were deleted before they were read. Agents continue without them."
            " Raise the topic's retention.ms, or run more workers"
        )
        log.error("%s", detail)
        self._notices[first] = None, None, Unusable(Reason.LOST, detail).headers(topics, self.number, first)
        self.accept([], next_offset)

    def expire(self, idle_since: float, end_offset: int) -> None:
        """Asks to forget idle agents, once the input is done up to `end_offset`: a backlog makes no agent idle."""
        if self._expiry is None:
            self._expiry = end_offset, idle_since
            self._wake.set()

    async def run(self) -> None:
        """Fences, restores and serves. Returns if the partition has to be taken anew.

        Raises ServiceError if that would not help.
        """
        settings = self._shared.settings
        self._shared.watchdog.busy(self)
        try:
            async with clients.producer(settings, transactional_id=settings.transactional_id(self.number)) as producer:
                await self._restore()
                await self._serve(Transactions(producer))
        except (KafkaError, TimeoutError, clients.UnreachableError) as error:
            if clients.is_denial(error):
                raise ServiceError(clients.explained(error)) from None
            cause = str(error) if isinstance(error, ServiceError) else type(error).__name__
            log.warning("partition %d will be restored from its changelog (%s)", self.number, cause)
        finally:
            self._shared.watchdog.finished(self)

    async def _restore(self) -> None:
        def on_progress(records: int, share: float) -> None:
            self.restore_progress = share
            self._shared.metrics.restored.inc(records)
            self._shared.watchdog.busy(self)

        await self.table.restore(self._shared.settings, self.number, on_progress)
        self.restore_progress = 1
        position, observations = self.table.position, self._shared.topics.observations
        if position is not None:
            if position.topic_id != observations.id:
                raise recreated_input(observations.name)
            self.done = self._answered = self.accepted = position.offset
        self.restored.set()

    async def _serve(self, transactions: Transactions) -> None:
        loop, next_commit, timer = asyncio.get_running_loop(), 0.0, None
        while True:
            self._shared.watchdog.finished(self)
            self._busy = False
            self._shared.progress.set()
            await self._wake.wait()
            self._wake.clear()
            self._busy = True
            self._shared.watchdog.busy(self)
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
            next_commit = loop.time() + self._shared.options.seconds_between_commits * random.uniform(0.7, 1.3)
            self._hurry = False
            await asyncio.sleep(_PAUSE)

    async def _answer(self, transactions: Transactions) -> None:
        topics, number = self._shared.topics, self.number
        output = await self._process()
        del self.waiting[: output.taken]
        self._shared.progress.set()
        if not self._held and output.awaited not in self._shared.catalog.loading:
            self.wake()

        reached = self.waiting[0].offset if self.waiting else self.accepted
        letters = [self._notices.pop(first) for first in list(self._notices) if first < (reached or 0)]
        self._uncommitted.update({None: len(output.results), Reason.LOST: len(letters)})
        self._uncommitted.update(fault.reason for _, fault in output.dead_letters)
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
        if self._shared.early_producer is None:
            await transactions.send(results, dead_letters)
        else:
            await write(self._shared.early_producer, results)
            await transactions.send(dead_letters)
        if output.taken:
            self._shared.metrics.batch_seconds.observe(time.perf_counter() - self._turn_began)

    async def _process(self) -> Output:
        """Answers one batch of the waiting records. Nothing is changed yet."""
        catalog = self._shared.catalog
        known, output = catalog.revision, await self._take_turn()
        if any(fault.reason in (Reason.UNKNOWN_MODEL, Reason.UNKNOWN_ACTION) for _, fault in output.dead_letters):
            await catalog.look()
            if catalog.revision != known:
                # No further than before: what was fetched during the look may be newer than the catalog.
                return await self._take_turn(output.taken)
        return output

    async def _take_turn(self, most: int | None = None) -> Output:
        if not self.waiting:
            return Output()
        async with self._shared.turn:
            records, self._turn_began = [] if self._held else self.waiting[:most], time.perf_counter()
            output = self._shared.step.process(self.number, records, self.table, int(time.time()), _TURN)
            if time.perf_counter() - self._turn_began >= _TURN:
                # A request takes the loop several rounds, and would otherwise wait for a whole turn in each.
                await asyncio.sleep(_BETWEEN_TURNS)
        return output

    def _change(self, changes: Changes) -> None:
        self.table.apply(changes.items())
        self._unsaved |= changes

    async def _commit(self, transactions: Transactions) -> None:
        topics, reached = self._shared.topics, self._answered
        assert reached is not None
        changes, self._unsaved = self._unsaved | Position(topics.observations.id, reached).change(), {}
        await transactions.send(Write(topics.changelog, self.number, as_records(changes)))
        await transactions.commit()
        self.done = reached
        counts, self._uncommitted = self._uncommitted, Counter()
        self._shared.metrics.events.inc(counts.total() - counts[Reason.LOST])
        for reason in filter(None, +counts):
            self._shared.metrics.dead_letters.labels(reason).inc(counts[reason])
        self._shared.progress.set()
