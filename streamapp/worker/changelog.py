"""One partition of the table, and its changelog records (docs/messages.md).

Beside the agents, the changelog holds the input position that they have reached, and the fact keys of each model
version that one of them refers to. All are written in one transaction, so they always agree.
"""

from collections.abc import Callable, Iterable
from itertools import count, takewhile
from typing import NamedTuple

import orjson

from goalrec import GoalrecError, InputError
from goalrec.model_file import check_format
from goalrec.relaxed_state import RelaxedState, version_and_time
from goalrec.scoring import Scorer
from streamapp.errors import ServiceError
from streamapp.kafka import clients
from streamapp.kafka.log_reader import LogReader
from streamapp.kafka.writing import NO_HEADERS, Record
from streamapp.settings import Settings

Changes = dict[bytes, bytes | None]
"""New values by key. None deletes."""

FORMAT = 1
# No model's name starts like these, so no agent's key does.
_OWN = b"#"
_POSITION = b"#position"
_FACTS = b"#facts/"
_FACTS_CHUNK = 256 * 1024


class Position(NamedTuple):
    topic_id: str
    offset: int
    """Of the next observation."""

    def change(self) -> Changes:
        return {_POSITION: orjson.dumps({"format": FORMAT, **self._asdict()})}


class PartitionTable:
    def __init__(self) -> None:
        self.agents: dict[bytes, bytes] = {}
        self._own: dict[bytes, bytes] = {}

    async def restore(
        self, settings: Settings, partition: int, on_progress: Callable[[int, float], None] | None = None
    ) -> None:
        """Fence the previous owner first, or its last transaction may end after this has read.

        `on_progress` gets the number of records just read, and the share of the offsets that is done.
        """
        async with clients.consumer(settings) as consumer:
            reader = LogReader(consumer)
            async for _, records in reader.read(settings.changelog_topic, {partition: 0}):
                self.apply([(record.key or _OWN, record.value) for record in records])
                if on_progress and records:
                    on_progress(len(records), (records[-1].offset + 1) / reader.ends[partition])

    def apply(self, changes: Iterable[tuple[bytes, bytes | None]]) -> None:
        agents, own, mark = self.agents, self._own, _OWN[0]
        for key, value in changes:
            values = own if key[0] == mark else agents
            if value is None:
                values.pop(key, None)
            else:
                values[key] = value

    @property
    def position(self) -> Position | None:
        if _POSITION not in self._own:
            return None
        try:
            stored = orjson.loads(self._own[_POSITION])
            check_format(stored["format"], FORMAT, "the changelog's position")
            return Position(stored["topic_id"], stored["offset"])
        except InputError as error:
            raise ServiceError(str(error)) from None
        except (ValueError, LookupError, TypeError):
            raise _unreadable(_POSITION, "it is damaged") from None

    def state(self, key: bytes, scorer: Scorer) -> RelaxedState:
        """A working copy, under the scorer's version."""
        data = self.agents.get(key)
        if data is None:
            return scorer.new_state()
        try:
            state = RelaxedState.decode(data)
        except GoalrecError as error:
            # Not a dead letter: the observation is fine, and has to wait for a worker that can read the state.
            raise _unreadable(key, str(error)) from None
        if state.version == scorer.version:
            return state
        chunks = list(takewhile(self._own.__contains__, (_facts_key(state.version, index) for index in count())))
        if not chunks:
            raise _unreadable(key, f"the facts of its version {state.version.hex()} are missing")
        return scorer.adopt(state, b"".join(self._own[chunk] for chunk in chunks))

    def facts_change(self, scorer: Scorer) -> Changes:
        """What has to be stored along with the first state of this version."""
        if _facts_key(scorer.version, 0) in self._own:
            return {}
        keys = scorer.fact_keys
        starts = range(0, len(keys) or 1, _FACTS_CHUNK)
        return {_facts_key(scorer.version, index): keys[at : at + _FACTS_CHUNK] for index, at in enumerate(starts)}

    def expiry(self, idle_since: float) -> Changes:
        """Deletes the agents that were last active before then, and the facts that only they referred to."""
        changes: Changes = {}
        in_use = set()
        for key, data in self.agents.items():
            try:
                version, active_at = version_and_time(data)
            except GoalrecError as error:
                raise _unreadable(key, str(error)) from None
            if active_at + 1 <= idle_since:  # The stored time is rounded down to a second.
                changes[key] = None
            else:
                in_use.add(version)
        needed = tuple(_facts_key(version, 0)[:-1] for version in in_use)
        return changes | {key: None for key in self._own if key.startswith(_FACTS) and not key.startswith(needed)}

    def deletion(self) -> Changes:
        return dict.fromkeys((*self.agents, *self._own))


def as_records(changes: Changes) -> list[Record]:
    return [(key, value, NO_HEADERS) for key, value in changes.items()]


def _facts_key(version: bytes, index: int) -> bytes:
    return b"%b%b/%d" % (_FACTS, version.hex().encode(), index)


def _unreadable(key: bytes, cause: str) -> ServiceError:
    return ServiceError(f"changelog key {key.decode(errors='replace')}: {cause}")
