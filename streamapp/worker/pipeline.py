"""What happens to a fetch, in the order that makes a replay safe."""

import asyncio
import logging
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from aiokafka import ConsumerRecord

from streamapp.kafka.topics import Topics
from streamapp.kafka.writing import Record, write
from streamapp.models.catalog import Catalog
from streamapp.worker.batch import Limits, Output, process
from streamapp.worker.dead_letters import dead_letter
from streamapp.worker.faust_parts.table import AgentStore

log = logging.getLogger(__name__)


@dataclass
class Pipeline:
    topics: Topics
    limits: Limits
    catalog: Catalog
    store: AgentStore
    producer: Any
    dead_letter_producer: Any

    async def handle(self, fetched: Mapping[int, list[ConsumerRecord]]) -> None:
        """When this returns, the offsets may be committed."""
        # After the fetch, so whatever was published before an observation was sent is known when it is scored.
        await self.catalog.refresh()
        outcomes = await asyncio.gather(
            *(self._handle_partition(partition, records) for partition, records in fetched.items()),
            return_exceptions=True,
        )
        for outcome in outcomes:
            if outcome is not None:
                raise outcome

    async def _handle_partition(self, partition: int, records: list[ConsumerRecord]) -> None:
        goals, changelog = self.topics.goals, self.topics.changelog
        output = process(records, self.store.states(partition), self.catalog.models, self.limits)
        # Results first: a replay skips whatever the changelog already holds.
        await write(self.producer, goals.name, partition % goals.partitions, output.results)
        if output.dead_letters:
            await self._write_dead_letters(partition, output)
        changes: list[Record] = [(key, state, []) for key, state in output.states.items()]
        if (end := await write(self.producer, changelog.name, partition, changes)) is not None:
            self.store.apply(partition, output.states.items(), end)

    async def _write_dead_letters(self, partition: int, output: Output) -> None:
        topic = self.topics.dead_letters
        letters = [dead_letter(record, fault, topic.max_bytes) for record, fault in output.dead_letters]
        await write(self.dead_letter_producer, topic.name, partition % topic.partitions, letters)
        for reason in sorted({fault.reason for _, fault in output.dead_letters}):
            log.warning("records are going to %s for the reason %s", topic.name, reason, extra={"recurring": True})
