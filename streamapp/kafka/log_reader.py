"""Reading partitions up to their present end."""

import asyncio
import logging
from collections.abc import Callable, Mapping
from typing import Any

from aiokafka import ConsumerRecord, TopicPartition
from aiokafka.errors import KafkaError, KafkaTimeoutError

log = logging.getLogger(__name__)


class LogReader:
    """Goes by position and not by last record, which a compacted or transactional log may lack at its end."""

    def __init__(self, consumer: Any) -> None:
        self._consumer = consumer
        self._one_at_a_time = asyncio.Lock()

    async def end_offsets(self, topic: str, partitions: list[int]) -> dict[int, int]:
        """Waits for as long as the brokers are away."""
        while partitions:
            try:
                ends = await self._consumer.end_offsets([TopicPartition(topic, p) for p in partitions])
                return {tp.partition: end for tp, end in ends.items()}
            except KafkaError as error:
                if not error.retriable and not isinstance(error, KafkaTimeoutError):
                    raise
                log.warning("waiting for Kafka to answer about %s", topic, extra={"recurring": True})
                await asyncio.sleep(0.5)
        return {}

    async def catch_up(
        self, topic: str, positions: Mapping[int, int], take: Callable[[int, list[ConsumerRecord]], None]
    ) -> dict[int, int]:
        """Pass on what each partition holds from its position onward, and return the new positions."""
        async with self._one_at_a_time:
            reached = dict(positions)
            ends = await self.end_offsets(topic, list(positions))
            behind = [TopicPartition(topic, p) for p, position in positions.items() if position < ends[p]]
            if not behind:
                return reached
            self._consumer.assign(behind)
            try:
                for tp in behind:
                    if positions[tp.partition]:
                        self._consumer.seek(tp, positions[tp.partition])
                while any(reached[tp.partition] < ends[tp.partition] for tp in behind):
                    for tp, records in (await self._consumer.getmany(timeout_ms=200)).items():
                        take(tp.partition, records)
                    for tp in behind:
                        reached[tp.partition] = await self._consumer.position(tp)
            finally:
                self._consumer.unsubscribe()
            return reached
