"""The Faust table of agents' states, as a view of the partitions that this worker owns.

Faust's own table can only be written while a single event is current, and sends its changelog outside of any fence.
Here each partition's owner writes both.
"""

from collections import ChainMap
from collections.abc import Iterable

import faust
from faust.stores import memory

from streamapp.worker.changelog import PartitionTable


class AgentStore(memory.Store[bytes, bytes]):
    """The table's store: the agents of all owned partitions, without a copy."""

    def hold(self, partitions: Iterable[PartitionTable]) -> None:
        self.data = ChainMap(*(partition.agents for partition in partitions))

    def __len__(self) -> int:
        # ChainMap's own would build a set of every key.
        return sum(map(len, self.data.maps)) if isinstance(self.data, ChainMap) else 0


class AgentTable(faust.Table[bytes, bytes]):
    """A Faust table on an `AgentStore`."""

    def _new_store(self) -> AgentStore:
        return AgentStore("memory://", self.app, self, table_name=self.name, loop=self.loop)
