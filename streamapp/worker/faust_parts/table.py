"""The table of relaxed states, kept by partition.

Faust's own table can only be written while a single event is current, and does not wait for its changelog.
Here the pipeline writes the changelog, and the store takes what the broker has acknowledged.
"""

from collections import ChainMap
from collections.abc import Collection, Iterable, Mapping

import faust
from faust.stores import memory


class AgentStore(memory.Store[bytes, bytes]):
    def __post_init__(self) -> None:
        super().__post_init__()
        self._partitions: dict[int, dict[bytes, bytes]] = {}
        self.positions: dict[int, int] = {}
        """For each partition held, the changelog offset up to which it is known."""

    def hold(self, partitions: Collection[int]) -> None:
        """Keep these partitions, start the new ones empty, and forget the rest."""
        self._partitions = {partition: self._partitions.get(partition, {}) for partition in partitions}
        self.positions = {partition: self.positions.get(partition, 0) for partition in partitions}
        self.data = ChainMap(*self._partitions.values())

    def states(self, partition: int) -> Mapping[bytes, bytes]:
        return self._partitions[partition]

    def apply(self, partition: int, changes: Iterable[tuple[bytes, bytes | None]], position: int) -> None:
        states = self._partitions[partition]
        for key, value in changes:
            if value is None:
                states.pop(key, None)
            else:
                states[key] = value
        self.positions[partition] = position

    def count(self) -> int:
        return sum(map(len, self._partitions.values()))


class AgentTable(faust.Table[bytes, bytes]):
    def _new_store(self) -> AgentStore:
        return AgentStore("memory://", self.app, self, table_name=self.name, loop=self.loop)
