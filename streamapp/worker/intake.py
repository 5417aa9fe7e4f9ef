"""Fetching a worker's input: once a beat while it keeps up, and as fast as it answers while it is behind."""

import asyncio
from collections.abc import Awaitable, Callable, Collection

from streamapp.errors import ServiceError
from streamapp.kafka.brokers import Address
from streamapp.kafka.partition_reads import Edge, Fetch, fetch, offsets
from streamapp.models.catalog import MAX_AGE
from streamapp.worker.backlog import Backlog
from streamapp.worker.beat import Beat
from streamapp.worker.partition import PartitionOwner
from streamapp.worker.shared import Shared

_FETCH_BYTES = 8 * 2**20
"""Of all brokers together."""
_LONG_WAIT = 1
_SHORT_WAIT = 0.01
_TOGETHER = 0.01
"""How long one broker's records wait for the others', so that one commit takes them all."""
_AFTER_FAILURE = 0.1


class Intake:
    """Fetches for one assignment's partitions, from each broker by itself, so that a silent one holds up no other."""

    def __init__(
        self, owners: Collection[PartitionOwner], shared: Shared, check_topics: Callable[[], Awaitable[None]]
    ) -> None:
        self._owners = {owner.number: owner for owner in owners}
        self._shared, self._check_topics = shared, check_topics
        self._topic = shared.topics.observations.name
        self._beat = Beat(shared.options.seconds_between_fetches, shared.started)
        self._fetches: dict[Address, tuple[asyncio.Task[Fetch], dict[int, Backlog]]] = {}

    def __str__(self) -> str:
        return "fetching"

    async def run(self) -> None:
        """Fetches until it is cancelled. What is on its way then is dropped, and fetched again by the next intake."""
        shared = self._shared
        try:
            while True:
                shared.may_fetch.clear()
                with shared.watchdog.watching(self):
                    await self._hand_over()
                    again_in = await self._start_fetches()
                timer = (
                    None if again_in is None else asyncio.get_running_loop().call_later(again_in, shared.may_fetch.set)
                )
                await shared.may_fetch.wait()
                if timer is not None:
                    timer.cancel()
        finally:
            for task, _ in self._fetches.values():
                task.cancel()

    async def _start_fetches(self) -> float | None:
        """Asks each broker that is free for the partitions that have room. Returns when to try again, if by time."""
        most = self._shared.memory.shares_to_hold
        asked = {number for _, backlogs in self._fetches.values() for number in backlogs}
        backlogs = {number: owner.backlog for number, owner in self._owners.items() if number not in asked}
        wanted = {n: backlog for n, backlog in backlogs.items() if backlog is not None and len(backlog.shares) < most}
        if not wanted:
            return None
        if (left := self._beat.seconds_left) > 0 and not any(backlog.is_behind for backlog in wanted.values()):
            return left
        self._beat.use()
        leaders, started = await self._shared.brokers.by_leader(self._topic, backlogs), []
        for address, led in leaders.items():
            # Those first that were served longest ago, since the broker fills its answer in this order.
            numbers = sorted(wanted.keys() & led, key=lambda number: wanted[number].fetched_at)
            if numbers and address not in self._fetches:
                # A partition that is left out could not be fetched until the wait is over.
                wait = _LONG_WAIT if len(numbers) == len(led) else _SHORT_WAIT
                some = {number: wanted[number] for number in numbers}
                started.append(asyncio.create_task(self._fetch(address, some, wait, _FETCH_BYTES // len(leaders))))
                started[-1].add_done_callback(lambda _: self._shared.may_fetch.set())
                self._fetches[address] = started[-1], some
        if len(started) > 1 and not self._shared.options.early_results:
            await asyncio.wait(started, timeout=_TOGETHER)
        return None if sum(map(len, leaders.values())) == len(backlogs) else _AFTER_FAILURE

    async def _fetch(self, address: Address, backlogs: dict[int, Backlog], wait: float, max_bytes: int) -> Fetch:
        positions = {number: backlog.end for number, backlog in backlogs.items()}
        found = await fetch(self._shared.brokers, address, self._topic, positions, wait=wait, max_bytes=max_bytes)
        if not found.shares and (found.failed or found.out_of_range):
            await asyncio.sleep(_AFTER_FAILURE)
        return found

    async def _hand_over(self) -> None:
        arrived = [self._fetches.pop(address) for address, (task, _) in list(self._fetches.items()) if task.done()]
        fetches = [(task.result(), backlogs) for task, backlogs in arrived]
        if any(found.shares for found, _ in fetches):
            # After the fetch, so what was published before an observation was sent is known when it is scored.
            await self._shared.catalog.look(MAX_AGE)
        for found, backlogs in fetches:
            for number, backlog in backlogs.items():
                backlog.is_behind = number in found.behind
                if number in found.shares:
                    self._owners[number].accept(found.shares[number])
            for number in found.out_of_range:
                await self._get_back_in_range(number, backlogs[number].end)

    async def _get_back_in_range(self, partition: int, offset: int) -> None:
        brokers, topic = self._shared.brokers, self._topic
        await self._check_topics()
        first = (await offsets(brokers, topic, [partition], Edge.FIRST))[partition]
        end = (await offsets(brokers, topic, [partition], Edge.HIGH_WATERMARK))[partition]
        if offset > end:
            raise ServiceError(
                f"{topic}, partition {partition}, ends at offset {end}, and agents have reached {offset}: the brokers"
                " have lost data. Stop all workers, then run: goalstream reprocess"
            )
        if offset < first:
            self._owners[partition].skip_lost(first)
