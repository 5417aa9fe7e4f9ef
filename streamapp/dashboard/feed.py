"""Filling the board from Kafka, as a reader with no group. It outlasts any absence of the brokers."""

import asyncio
import logging
from dataclasses import replace
from typing import Any, NoReturn

from aiokafka import TopicPartition
from aiokafka.errors import KafkaError

from streamapp.dashboard.board import Board, Status
from streamapp.dashboard.change_feed import RECORDS_AT_ONCE, ChangeFeed
from streamapp.kafka import clients
from streamapp.kafka.fetching import readable
from streamapp.kafka.log_reader import LogReader
from streamapp.kafka.metadata import identify
from streamapp.kafka.topics import Topic, find_topic
from streamapp.kafka.unpacking import UnreadBatch
from streamapp.models.catalog import Catalog, ModelLog
from streamapp.operations.dead_letter_office import read_letter
from streamapp.settings import Settings
from streamapp.system.tasks import until_one_ends
from streamapp.traffic.watcher import result_bytes

log = logging.getLogger(__name__)

_CHECK_EVERY = 1
_ANSWER_TIMEOUT = 5
_RECENT_LETTERS = 1000
_FAR_BEHIND = 10_000


class _TopicsChanged(Exception):
    pass


class Feed:
    """Reads results, changes, dead letters and models from Kafka into a board."""

    def __init__(self, board: Board, settings: Settings, recent: int) -> None:
        """`recent` is how many of the results from before the start to read."""
        self._board = board
        self._settings = replace(settings, wait=0)
        self._recent = recent
        self._changes = ChangeFeed(board, self._settings)
        self._positions: dict[tuple[str, int], int] = {}
        """By the topic's id, so that a topic that was made anew is read anew."""

    async def run(self) -> NoReturn:
        """Keeps the board filled until it is cancelled."""
        while True:
            try:
                await self._follow()
            except _TopicsChanged:
                pass
            except (clients.UnreachableError, KafkaError, OSError) as error:
                if clients.is_denial(error):
                    raise
                if self._board.status.state != "broker-down":
                    unreachable = isinstance(error, clients.UnreachableError)
                    log.warning("%s", error if unreachable else f"lost Kafka at {self._settings.brokers}")
                self._board.status = Status("broker-down", f"No Kafka broker answers at {self._settings.brokers}.")
            await asyncio.sleep(0.5)

    async def _follow(self) -> None:
        settings = self._settings
        async with clients.admin(settings) as admin:
            topics = []
            for name in (settings.goals_topic, settings.dead_letters_topic, settings.models_topic):
                while (topic := await asyncio.wait_for(find_topic(admin, name), _ANSWER_TIMEOUT)) is None:
                    self._board.status = Status("waiting", f"There is no topic {name} yet.")
                    await asyncio.sleep(0.5)
                topics.append(topic)
            # The asker's requests for offsets and models do not queue behind the fetches of results.
            async with clients.consumer(settings) as consumer, clients.consumer(settings) as asker:
                await asyncio.wait_for(self._assign(consumer, asker, topics), 2 * _ANSWER_TIMEOUT)
                models_read = asyncio.Event()
                await until_one_ends(
                    self._read_models(Catalog(ModelLog(LogReader(asker), topics[2])), models_read),
                    self._read(consumer, topics, models_read),
                    self._changes.run(admin, consumer),
                    self._check(admin, consumer, asker, topics, models_read),
                )

    async def _assign(self, consumer: Any, asker: Any, topics: list[Topic]) -> None:
        starts = {}
        for topic, recent in zip(topics, (self._recent, _RECENT_LETTERS), strict=False):
            partitions = [TopicPartition(topic.name, number) for number in range(topic.partitions)]
            firsts, ends = await asker.beginning_offsets(partitions), await asker.end_offsets(partitions)
            held = sum(ends[tp] - firsts[tp] for tp in partitions)
            for tp in partitions:
                # In proportion to its size, so that every partition reaches back about as far in time.
                share = -(-(ends[tp] - firsts[tp]) * min(recent, held) // max(1, held))
                starts[tp] = self._positions.setdefault((topic.id, tp.partition), ends[tp] - share)
        consumer.assign(list(starts))
        for tp, start in starts.items():
            consumer.seek(tp, start)

    async def _read(self, consumer: Any, topics: list[Topic], models_read: asyncio.Event) -> NoReturn:
        goals, letters, _ = topics
        await models_read.wait()  # Without its model, the steps that a trail drops could not be played first.
        while True:
            for tp, fetched in (await consumer.getmany(timeout_ms=200, max_records=RECORDS_AT_ONCE)).items():
                records = readable(tp, fetched)
                if unread := len(fetched) - len(records):
                    self._board.skipped["unreadable"] += unread
                if tp.topic == goals.name:
                    for record in records:
                        self._board.take_result(result_bytes(record), record.timestamp / 1000)
                else:
                    for letter in filter(None, (read_letter(tp, record, {}) for record in records)):
                        about = {"reason": letter.reason, "detail": letter.detail, "source": letter.source}
                        record = letter.record
                        self._board.take_letter(record.key, record.value, about, record.timestamp / 1000)
                topic = goals if tp.topic == goals.name else letters
                last = fetched[-1]
                reached = last.last_offset if isinstance(last, UnreadBatch) else last.offset
                self._positions[topic.id, tp.partition] = reached + 1

    async def _read_models(self, catalog: Catalog, read: asyncio.Event) -> NoReturn:
        while True:
            await catalog.refresh()
            self._board.models = dict(catalog.models)
            read.set()
            await asyncio.sleep(_CHECK_EVERY)

    async def _check(self, admin: Any, consumer: Any, asker: Any, topics: list[Topic], read: asyncio.Event) -> NoReturn:
        """Keeps asking whether the brokers are there, since a consumer would wait for them in silence."""
        partitions, earlier_ends = list(consumer.assignment()), None
        while True:
            async with asyncio.timeout(_ANSWER_TIMEOUT):
                found = await identify(admin, *(topic.name for topic in topics))
                if any(tuple(found.get(topic.name, ())) != (topic.id, topic.partitions) for topic in topics):
                    raise _TopicsChanged
                ends = await asker.end_offsets(partitions)
                positions = {tp: await consumer.position(tp) for tp in partitions}
            # A busy topic has always moved on, so we are live once we have what it held at the last check.
            live = read.is_set() and all(positions[tp] >= (earlier_ends or ends)[tp] for tp in partitions)
            behind, earlier_ends = sum(max(0, ends[tp] - positions[tp]) for tp in partitions), ends
            live, behind = live and self._changes.live, behind + self._changes.behind
            if self._board.status.state == "broker-down":
                log.info("Kafka answers again")
            self._board.status = Status("live" if live else "catching-up", behind=behind)
            await asyncio.sleep(_CHECK_EVERY if live or behind > _FAR_BEHIND else _CHECK_EVERY / 4)
