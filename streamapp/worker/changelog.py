"""One partition of the table, and its changelog records (docs/messages.md).

Beside the agents, the changelog holds the input position that they have reached, and the legend of each model
version that one of them refers to. All are written in one transaction, so they always agree.
"""

from collections.abc import Callable, Iterable
from itertools import count, takewhile
from typing import NamedTuple

import orjson

from goalrec import InputError
from goalrec.methods.registry import state_layouts
from goalrec.methods.scorer import AgentState
from goalrec.model.content import check_format
from goalrec.recognition.stored_state import StateCodec, UnreadableStateError, version_and_time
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
_LEGEND = b"#facts/"
_LEGEND_CHUNK = 256 * 1024


class Position(NamedTuple):
    """How far a partition's observations have been answered, and in which incarnation of the topic."""

    topic_id: str
    offset: int
    """Of the next observation."""

    def change(self) -> Changes:
        """The changelog record that stores it."""
        return {_POSITION: orjson.dumps({"format": FORMAT, **self._asdict()})}


class PartitionTable:
    """One partition of the changelog in memory: the latest value for each key."""

    def __init__(self) -> None:
        self.agents: dict[bytes, bytes] = {}
        self._own: dict[bytes, bytes] = {}

    async def restore(
        self, settings: Settings, partition: int, on_progress: Callable[[int, float], None] | None = None
    ) -> None:
        """Fills the table from the changelog. Fence the previous owner first, or its last transaction may be missed.

        `on_progress` gets the number of records just read, and the share of the offsets that is done.
        """
        async with clients.consumer(settings) as consumer:
            reader = LogReader(consumer)
            async for _, records in reader.read(settings.changelog_topic, {partition: 0}):
                self.apply([(record.key or _OWN, record.value) for record in records])
                if on_progress and records:
                    on_progress(len(records), (records[-1].offset + 1) / reader.ends[partition])

    def apply(self, changes: Iterable[tuple[bytes, bytes | None]]) -> None:
        """Sets or deletes each key."""
        agents, own, mark = self.agents, self._own, _OWN[0]
        for key, value in changes:
            values = own if key[0] == mark else agents
            if value is None:
                values.pop(key, None)
            else:
                values[key] = value

    @property
    def position(self) -> Position | None:
        """The stored position, or None in a new changelog."""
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

    def states(self, keys: Iterable[bytes], codec: StateCodec) -> list[AgentState]:
        """A working copy of each of these agents' states, under the codec's model. An unknown agent gets a new one."""
        stored, decode, new_state = self.agents.get, codec.decode, codec.scorer.new_state
        legend_of = self._legend
        states = []
        for key in keys:
            data = stored(key)
            try:
                states.append(new_state() if data is None else decode(data, legend_of))
            except UnreadableStateError as error:
                # Not a dead letter: the observation is fine, and has to wait for a worker that can read the state.
                raise _unreadable(key, str(error)) from None
        return states

    def legend_change(self, codec: StateCodec) -> Changes:
        """The records of the model's legend, if they are not stored yet. They go with its first state."""
        if _legend_key(codec.version, 0) in self._own:
            return {}
        legend = codec.scorer.legend
        starts = enumerate(range(0, len(legend) or 1, _LEGEND_CHUNK))
        return {_legend_key(codec.version, index): legend[at : at + _LEGEND_CHUNK] for index, at in starts}

    def _legend(self, version: bytes) -> bytes:
        keys = list(takewhile(self._own.__contains__, (_legend_key(version, index) for index in count())))
        if not keys:
            raise UnreadableStateError(f"the facts of its version {version.hex()} are missing")
        return b"".join(self._own[key] for key in keys)

    def expiry(self, idle_since: float) -> Changes:
        """The changes that delete the agents last active before then, and the legends that only they needed."""
        changes: Changes = {}
        in_use, layouts = set(), state_layouts()
        for key, data in self.agents.items():
            try:
                version, active_at = version_and_time(data, layouts)
            except UnreadableStateError as error:
                raise _unreadable(key, str(error)) from None
            if active_at + 1 <= idle_since:  # The stored time is rounded down to a second.
                changes[key] = None
            else:
                in_use.add(version)
        needed = tuple(_legend_key(version, 0)[:-1] for version in in_use)
        return changes | {key: None for key in self._own if key.startswith(_LEGEND) and not key.startswith(needed)}

    def deletion(self) -> Changes:
        """The changes that delete everything."""
        return dict.fromkeys((*self.agents, *self._own))


def as_records(changes: Changes) -> list[Record]:
    """The changes as records for the changelog topic."""
    return [(key, value, NO_HEADERS) for key, value in changes.items()]


def _legend_key(version: bytes, index: int) -> bytes:
    return b"%b%b/%d" % (_LEGEND, version.hex().encode(), index)


def _unreadable(key: bytes, cause: str) -> ServiceError:
    return ServiceError(f"changelog key {key.decode(errors='replace')}: {cause}")
