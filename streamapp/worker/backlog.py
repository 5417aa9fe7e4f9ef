"""Input that is fetched and not yet answered, and the bound on its memory.

It stays compressed until its turn comes, since a megabyte on the broker can be a gigabyte of events.
"""

import time
from collections import deque

from streamapp.kafka.unpacking import Fetched, Unpacker

_MB = 2**20
_FETCH_AHEAD_BELOW = 16 * _MB
_FETCH_BELOW = 32 * _MB
_UNPACK_BELOW = 80 * _MB
_ALL_RECORDS = 32 * _MB
"""The records that are ready to be answered, shared out among the partitions."""
_LEAST_RECORDS, _MOST_RECORDS = _MB // 16, 5 * _MB


class InputMemory:
    """The bytes that each of a worker's backlogs holds."""

    def __init__(self) -> None:
        self.held: dict[Backlog, int] = {}

    @property
    def total(self) -> int:
        return sum(self.held.values())

    @property
    def shares_to_hold(self) -> int:
        """How many fetches' shares a partition may have. When memory is short, those with nothing come first."""
        total = self.total
        return 2 if total < _FETCH_AHEAD_BELOW else 1 if total < _FETCH_BELOW else 0

    def allowance(self, backlog: "Backlog") -> int:
        """How many bytes of records the backlog may unpack now. The one that holds most always may, to free it."""
        if self.total >= _UNPACK_BELOW and self.held[backlog] < max(self.held.values()):
            return 0
        return min(_MOST_RECORDS, max(_LEAST_RECORDS, _ALL_RECORDS // len(self.held)))


class Backlog:
    """One partition's input from the first record that is not answered to the last that is fetched."""

    def __init__(self, memory: InputMemory, offset: int) -> None:
        self.end = offset
        """Where the next fetch starts."""
        self.is_behind = True
        """Whether the broker is thought to have more."""
        self.fetched_at = 0.0
        self.shares = deque[Unpacker]()
        self._records: list[Fetched] = []
        self._records_bytes = 0
        self._memory = memory
        memory.held[self] = 0

    def __bool__(self) -> bool:
        return bool(self._records or self.shares)

    @property
    def waits_for_memory(self) -> bool:
        return not self._records and bool(self.shares) and not self._memory.allowance(self)

    @property
    def start(self) -> int:
        """The offset below which all is answered. It also passes transaction markers."""
        if self._records:
            return self._records[0].offset
        return self.shares[0].next_offset if self.shares else self.end

    def add(self, share: Unpacker) -> None:
        self.shares.append(share)
        self.end, self.fetched_at = share.end_offset, time.monotonic()
        self._count()

    def records(self) -> list[Fetched]:
        """The next records. There may be none although more is fetched, as when memory is short."""
        if not self._records and self.shares and (allowance := self._memory.allowance(self)):
            share, before = self.shares[0], self.shares[0].taken_bytes
            self._records = share.take(allowance)
            self._records_bytes = share.taken_bytes - before
            if share.done:
                self.shares.popleft()
            self._count()
        return self._records

    def remove(self, count: int) -> None:
        """Drops the first records, which are answered."""
        del self._records[:count]
        self._count()

    def close(self) -> None:
        """Gives back the memory, once the partition has gone."""
        self._memory.held.pop(self, None)

    def _count(self) -> None:
        if self in self._memory.held:
            unanswered = self._records_bytes if self._records else 0
            self._memory.held[self] = unanswered + sum(share.held_bytes for share in self.shares)
