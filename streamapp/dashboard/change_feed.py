"""Filling the board from the changes topic, which is all there is of workers that run with `--emit changes`.

The topic may be absent or closed to us, and the dashboard then goes on without it. Under `--emit both` each change has
a result too, which says more. So a change is held until the results that were written with it have been read, and the
board then passes over it.
"""

import asyncio
from typing import Any, NoReturn

from aiokafka import TopicPartition
from aiokafka.errors import KafkaError

from streamapp.dashboard.board import Board
from streamapp.errors import ServiceError
from streamapp.kafka import clients
from streamapp.kafka.fetching import readable
from streamapp.kafka.metadata import Identity, identify
from streamapp.kafka.unpacking import UnreadBatch
from streamapp.settings import Settings
from streamapp.system.tasks import until_one_ends
from streamapp.traffic.watcher import result_bytes

_CHECK_EVERY = 1
# Brokers log each refusal.
_AFTER_A_REFUSAL = 60
_ANSWER_TIMEOUT = 5
RECORDS_AT_ONCE = 250
"""Few enough that a request to the web server never waits long for its turn."""


class ChangeFeed:
    """Reads the whole changes topic into a board, and then follows it."""

    def __init__(self, board: Board, settings: Settings) -> None:
        self.live = False
        """Whether all that the topic held a moment ago has been taken in, or there is nothing to read."""
        self.behind = 0
        self._board = board
        self._settings = settings
        self._positions: dict[tuple[str, int], int] = {}
        """By the topic's id, so that a topic that was made anew is read anew."""

    async def run(self, admin: Any, results: Any) -> NoReturn:
        """Keeps the board filled until it is cancelled. `results` is the consumer that reads the goals topic."""
        name = self._settings.changes_topic
        while True:
            pause = _CHECK_EVERY
            try:
                if topic := (await identify(admin, name)).get(name):
                    self._board.changes_topic, self.live = "read", False
                    await self._follow(admin, results, topic)
                    continue
                self._board.changes_topic = "absent"
            except (ServiceError, KafkaError, OSError) as error:
                denied = clients.is_denial(error) or clients.ACL_ADVICE in str(error)
                self._board.changes_topic = "denied" if denied else "failing"
                pause = _AFTER_A_REFUSAL if denied else pause
            self.live, self.behind = True, 0
            await asyncio.sleep(pause)

    async def _follow(self, admin: Any, results: Any, topic: Identity) -> None:
        """Returns when the topic is no longer the same."""
        settings = self._settings
        partitions = [TopicPartition(settings.changes_topic, number) for number in range(topic.partitions)]
        # The asker's end offsets also cover results whose transaction is not yet marked as committed on their topic.
        async with (
            clients.consumer(settings) as consumer,
            clients.consumer(settings, isolation_level="read_uncommitted") as asker,
        ):
            consumer.assign(partitions)
            for tp in partitions:
                if (topic.id, tp.partition) in self._positions:
                    consumer.seek(tp, self._positions[topic.id, tp.partition])
            await until_one_ends(self._read(consumer, asker, results, topic), self._check(admin, topic))

    async def _read(self, consumer: Any, asker: Any, results: Any, topic: Identity) -> NoReturn:
        partitions = list(consumer.assignment())
        cleared = await self._clear(consumer, asker, results)
        backlog = cleared
        while True:
            for tp, fetched in (await consumer.getmany(timeout_ms=200, max_records=RECORDS_AT_ONCE)).items():
                last = fetched[-1]
                end = 1 + (last.last_offset if isinstance(last, UnreadBatch) else last.offset)
                if end > cleared[tp]:
                    cleared = await self._clear(consumer, asker, results)
                records = readable(tp, fetched)
                self._board.skipped["unreadable"] += len(fetched) - len(records)
                for record in records:
                    if record.value is None:
                        self._board.take_tombstone(record.key, record.timestamp / 1000)
                    else:
                        self._board.take_change(result_bytes(record), record.timestamp / 1000)
                self._positions[topic.id, tp.partition] = end
            if not self.live:
                self.behind = sum([max(0, backlog[tp] - await consumer.position(tp)) for tp in partitions])
                self.live = not self.behind

    async def _clear(self, consumer: Any, asker: Any, results: Any) -> dict[TopicPartition, int]:
        """The changes' committed end offsets, once the results of all changes before them have been read."""
        ends: dict[TopicPartition, int] = await consumer.end_offsets(list(consumer.assignment()))
        goals = [tp for tp in results.assignment() if tp.topic == self._settings.goals_topic]
        for tp, end in (await asker.end_offsets(goals)).items():
            while await results.position(tp) < end:  # noqa: ASYNC110
                await asyncio.sleep(0.05)
        return ends

    async def _check(self, admin: Any, topic: Identity) -> None:
        name = self._settings.changes_topic
        while (await asyncio.wait_for(identify(admin, name), _ANSWER_TIMEOUT)).get(name) == topic:  # noqa: ASYNC110
            await asyncio.sleep(_CHECK_EVERY)
