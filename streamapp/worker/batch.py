"""One partition's fetched records in; results, dead letters and changes to the table out. No I/O."""

import time
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, compress, filterfalse, islice
from operator import itemgetter
from typing import Any

from goalrec import InputError, Limits
from goalrec.basics.errors import excerpt
from goalrec.basics.limits import DEFAULT_MAX_SCORES
from goalrec.basics.observation import NotJsonError, Observation, observation_from, parse_message
from goalrec.methods.scorer import AgentState
from goalrec.model.compiled import CompiledModel
from goalrec.recognition.result_json import ResultEncoder
from goalrec.recognition.step import advance
from goalrec.recognition.stored_state import StateCodec
from streamapp.kafka.fetching import Fetched
from streamapp.kafka.writing import NO_HEADERS, Record
from streamapp.worker.changelog import Changes, PartitionTable
from streamapp.worker.dead_letters import Reason, Unusable
from streamapp.worker.pace import PIECE_SECONDS, Pace

MAX_KEY_BYTES = 1024
_MAX_DECODED = 10_000
"""The most records in a piece, also if none of them is usable."""

# Offset, key, agent, message, observation and the record itself. A plain tuple, since a named one is slow to make.
_Event = tuple[int, bytes, str, dict[str, Any], Observation, Fetched]


@dataclass
class Output:
    """All that one batch has to write."""

    results: list[Record] = field(default_factory=list)
    dead_letters: list[tuple[Fetched, Unusable]] = field(default_factory=list)
    changes: Changes = field(default_factory=dict)
    taken: int = 0
    """How many of the records it answers, from the first on."""
    awaited: str | None = None
    """The model that the next record has to wait for, if that is what ended the batch."""


class _Served:
    """One version of a model, with what a worker keeps for it from batch to batch."""

    def __init__(self, name: str, model: CompiledModel, max_scores: int) -> None:
        self.name, self.model, self.prefix = name, model, name.encode() + b"/"
        self.codec, self.encoder = StateCodec(model), ResultEncoder(model, name, max_scores)
        self.pace = Pace(len(model.actions))


class _Share:
    """One model's share of a batch: its events in the current piece, and its agents' states across the pieces."""

    def __init__(self, served: _Served, table: PartitionTable) -> None:
        self.pace = served.pace
        self.events: list[_Event] = []
        self._served, self._table = served, table
        self._states: dict[bytes, AgentState] = {}
        self._changed: dict[bytes, None] = {}

    def recognize(self, partition: int, output: Output) -> Sequence[int]:
        """Answers the piece's events into `output`. Returns the offsets of those that got a result."""
        started, cpu_started = time.perf_counter(), time.thread_time()
        served, states = self._served, self._states
        events, self.events = self.events, []
        offsets, keys, agents, messages, observations, _ = zip(*events, strict=True)
        if new := list(filterfalse(states.__contains__, dict.fromkeys(keys))):
            states.update(zip(new, self._table.states(map(served.prefix.__add__, new), served.codec), strict=True))
        outcomes = advance(served.model, zip(map(states.__getitem__, keys), observations, strict=True))
        values = served.encoder.encode(outcomes, agents, messages, (partition, offsets))
        results: list[Record] = [(key, value, NO_HEADERS) for key, value in zip(keys, values, strict=True) if value]

        if len(results) < len(events):
            for (*_, observation, record), value in zip(events, values, strict=True):
                if value is None:
                    detail = f"model '{served.name}' has no action {excerpt(observation[1])}"
                    output.dead_letters.append((record, Unusable(Reason.UNKNOWN_ACTION, detail)))
            offsets, keys = tuple(compress(offsets, values)), tuple(compress(keys, values))
        self._changed |= dict.fromkeys(keys)
        output.results += results
        self.pace.note(len(events), time.perf_counter() - started, time.thread_time() - cpu_started)
        return offsets

    def changes(self, now: int) -> Changes:
        """The changelog records of the agents that got a result."""
        if not self._changed:
            return {}
        codec, keys = self._served.codec, map(self._served.prefix.__add__, self._changed)
        changes = self._table.legend_change(codec)
        changes.update(zip(keys, codec.encode(map(self._states.__getitem__, self._changed), now), strict=True))
        return changes


class BatchStep:
    """A worker's whole work on a batch, from the records' bytes to the bytes to be written."""

    def __init__(
        self,
        models: Mapping[str, CompiledModel],
        max_scores: int = DEFAULT_MAX_SCORES,
        max_event_bytes: int = Limits.max_event_bytes,
        loading: Container[str] = (),
    ) -> None:
        """`models` are the published ones by name, and `loading` the names whose newest version is not among them yet.

        Both may change between batches.
        """
        self._models = models
        self._loading = loading
        self._max_scores = max_scores
        self._max_event_bytes = max_event_bytes
        self._served: dict[str, _Served] = {}

    def process(
        self, partition: int, records: Sequence[Fetched], table: PartitionTable, now: int, seconds: float | None = None
    ) -> Output:
        """Answers the first `Output.taken` records from the agents' states in `table`. The caller applies the changes.

        That is all of them, unless it comes to an event of a model that is loading, or the `seconds` run out.
        """
        output, rest, started = Output(), iter(records), time.perf_counter()
        shares: dict[str, _Share] = {}
        for name in [name for name, served in self._served.items() if self._models.get(name) is not served.model]:
            del self._served[name]  # Or a replaced or retired model would stay in memory.
        while output.taken < len(records):
            self._decode(rest, shares, table, output, paced=seconds is not None)
            _recognize([share for share in shares.values() if share.events], partition, output)
            output.taken = len(output.results) + len(output.dead_letters)
            if output.awaited or (seconds is not None and time.perf_counter() - started >= seconds):
                break
        for share in shares.values():
            output.changes |= share.changes(now)
        output.dead_letters.sort(key=lambda letter: letter[0].offset)
        return output

    def _decode(
        self, records: Iterator[Fetched], shares: dict[str, _Share], table: PartitionTable, output: Output, paced: bool
    ) -> None:
        """Reads one piece: gives each usable record to its model's share, and a dead letter to each of the others.

        If `paced`, the piece ends when its events are expected to fill its time, or one model has the most it may.
        """
        max_bytes, seconds = self._max_event_bytes, PIECE_SECONDS
        for record in islice(records, _MAX_DECODED):
            key, value = record.key, record.value
            if not key or value is None or len(key) > MAX_KEY_BYTES or len(value) > max_bytes:
                output.dead_letters.append((record, _size_fault(key, value, max_bytes)))
                continue
            try:
                agent = key.decode()
                message = parse_message(value)
                observation = observation_from(message)
            except UnicodeDecodeError:
                fault = Unusable(Reason.WRONG_SHAPE, "the key is not UTF-8 text")
            except InputError as error:
                fault = Unusable(Reason.NOT_JSON if isinstance(error, NotJsonError) else Reason.WRONG_SHAPE, str(error))
            else:
                name = message.get("model")
                if type(name) is not str:
                    fault = Unusable(Reason.WRONG_SHAPE, "'model' must be the name of a published model")
                elif share := shares.get(name) or self._add_share(name, shares, table):
                    share.events.append((record.offset, key, agent, message, observation, record))
                    seconds -= share.pace.seconds
                    if paced and (seconds <= 0 or len(share.events) >= share.pace.most):
                        return
                    continue
                elif name in self._loading:
                    output.awaited = name
                    return
                else:
                    fault = Unusable(Reason.UNKNOWN_MODEL, f"no model '{excerpt(name)}' is published")
            output.dead_letters.append((record, fault))

    def _add_share(self, name: str, shares: dict[str, _Share], table: PartitionTable) -> _Share | None:
        """Gives the model a share of the batch, unless it is unknown or loading."""
        if name in self._loading or name not in self._models:
            return None
        if name not in self._served:
            self._served[name] = _Served(name, self._models[name], self._max_scores)
        shares[name] = _Share(self._served[name], table)
        return shares[name]


def _recognize(shares: Sequence[_Share], partition: int, output: Output) -> None:
    """Scores one piece, model by model, and leaves its results in the order of the input."""
    first, offsets = len(output.results), [share.recognize(partition, output) for share in shares]
    if len(shares) > 1:
        output.results[first:] = [
            result for _, result in sorted(zip(chain(*offsets), output.results[first:], strict=True), key=itemgetter(0))
        ]


def _size_fault(key: bytes | None, value: bytes | None, max_bytes: int) -> Unusable:
    if not key:
        return Unusable(Reason.NO_KEY, "the record has no key; the key must be the agent's id")
    if value is None:
        return Unusable(Reason.NO_VALUE, 'the record has no value; to start an agent anew, send "reset": true')
    if len(key) > MAX_KEY_BYTES:
        return Unusable(Reason.TOO_LARGE, f"the key has {len(key)} bytes; the limit is {MAX_KEY_BYTES}")
    return Unusable(Reason.TOO_LARGE, f"the value has {len(value)} bytes; --max-event-bytes is {max_bytes}")
