"""Reading partitions up to their present end."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable
from typing import Any

from aiokafka import TopicPartition
from aiokafka.errors import KafkaError, KafkaTimeoutError

from streamapp.kafka.fetching import Fetched, readable

log = logging.getLogger(__name__)


class LogReader:
    """Reads topics to their end. It goes by position, since a compacted or transactional log may end in no record."""

    def __init__(self, consumer: Any) -> None:
        self.ends: dict[int, int] = {}
        """Where the latest `read` stops."""
        self._consumer = consumer

    async def end_offsets(self, topic: str, partitions: list[int]) -> dict[int, int]:
        return await _ask(self._consumer.end_offsets, topic, partitions)

    async def first_offset(self, topic: str, partition: int) -> int:
        return (await _ask(self._consumer.beginning_offsets, topic, [partition]))[partition]

    async def read(self, topic: str, positions: dict[int, int]) -> AsyncIterator[tuple[TopicPartition, list[Fetched]]]:
        """Yields what each partition holds from its position to its present end, and moves `positions` on.

        A batch that is too large or damaged is left out, with a warning.
        """
        ends = self.ends = await self.end_offsets(topic, list(positions))
        behind = [TopicPartition(topic, p) for p, position in positions.items() if position < ends[p]]
        if not behind:
            return
        self._consumer.assign(behind)
        for tp in behind:
            if positions[tp.partition]:
                self._consumer.seek(tp, positions[tp.partition])
        while any(positions[tp.partition] < ends[tp.partition] for tp in behind):
            for tp, records in (await self._consumer.getmany(timeout_ms=100)).items():
                end = ends[tp.partition]
                within = records if records[-1].offset < end else [r for r in records if r.offset < end]
                yield tp, readable(tp, within)
            for tp in behind:
                positions[tp.partition] = min(ends[tp.partition], await self._consumer.position(tp))
        self._consumer.unsubscribe()


async def _ask(request: Callable[[list[Any]], Any], topic: str, partitions: list[int]) -> dict[int, int]:
    """Makes a request for offsets, again and again for as long as the brokers are away."""
    while partitions:
        try:
            offsets = await request([TopicPartition(topic, partition) for partition in partitions])
            return {tp.partition: offset for tp, offset in offsets.items()}
        except KafkaError as error:
            if not error.retriable and not isinstance(error, KafkaTimeoutError):
                raise
            log.warning("waiting for Kafka to answer about %s", topic, extra={"recurring": True})
            await asyncio.sleep(0.5)
    return {}
