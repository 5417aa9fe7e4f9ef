"""One partition's fetched records in; results, dead letters and changes to the table out. No I/O."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from goalrec import InputError, Limits
from goalrec.basics.errors import excerpt
from goalrec.basics.limits import DEFAULT_MAX_SCORES
from goalrec.basics.observation import NotJsonError, Observation, observation_from, parse_message
from goalrec.model.compiled import CompiledModel
from goalrec.recognition.result_json import ResultEncoder
from goalrec.recognition.step import advance
from goalrec.recognition.stored_state import StateCodec
from streamapp.kafka.fetching import Fetched
from streamapp.kafka.writing import NO_HEADERS, Record
from streamapp.worker.changelog import Changes, PartitionTable
from streamapp.worker.dead_letters import Reason, Unusable

MAX_KEY_BYTES = 1024

# Offset, key, agent, message, observation and the record itself. A plain tuple, since a named one is slow to make.
_Event = tuple[int, bytes, str, dict[str, Any], Observation, Fetched]


@dataclass
class Output:
    """All that one batch has to write."""

    results: list[Record] = field(default_factory=list)
    dead_letters: list[tuple[Fetched, Unusable]] = field(default_factory=list)
    changes: Changes = field(default_factory=dict)


class BatchStep:
    """A worker's whole work on a batch, from the records' bytes to the bytes to be written."""

    def __init__(
        self,
        models: Mapping[str, CompiledModel],
        max_scores: int = DEFAULT_MAX_SCORES,
        max_event_bytes: int = Limits.max_event_bytes,
    ) -> None:
        """`models` are the published ones by name, and may change between batches."""
        self._models = models
        self._max_scores = max_scores
        self._max_event_bytes = max_event_bytes
        self._coders: dict[str, tuple[str, StateCodec, ResultEncoder]] = {}

    def process(self, partition: int, records: Sequence[Fetched], table: PartitionTable, now: int) -> Output:
        """Answers the records from the agents' states in `table`. The caller applies the changes to it."""
        output = Output()
        offsets: list[int] = []
        by_model = self._decode(records, output)
        for name, events in by_model.items():
            offsets += self._recognize(name, partition, events, table, now, output)
        if len(by_model) > 1:
            output.results = [output.results[at] for at in sorted(range(len(offsets)), key=offsets.__getitem__)]
        output.dead_letters.sort(key=lambda letter: letter[0].offset)
        return output

    def _decode(self, records: Sequence[Fetched], output: Output) -> dict[str, list[_Event]]:
        """Sorts the usable records by model, and adds a dead letter to `output` for each of the others."""
        by_model = defaultdict[str, list[_Event]](list)
        models, max_bytes = self._models, self._max_event_bytes
        for record in records:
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
                elif name not in models:
                    fault = Unusable(Reason.UNKNOWN_MODEL, f"no model '{excerpt(name)}' is published")
                else:
                    by_model[name].append((record.offset, key, agent, message, observation, record))
                    continue
            output.dead_letters.append((record, fault))
        return by_model

    def _recognize(
        self, name: str, partition: int, events: list[_Event], table: PartitionTable, now: int, output: Output
    ) -> Sequence[int]:
        """Adds the results and changed states of one model's events to `output`. Returns those results' offsets."""
        prefix, (codec, encoder) = name.encode() + b"/", self._coders_of(name)
        offsets, keys, agents, messages, observations, _ = zip(*events, strict=True)
        distinct = dict.fromkeys(keys)
        states = dict(zip(distinct, table.states(map(prefix.__add__, distinct), codec), strict=True))
        outcomes = advance(self._models[name], zip(map(states.__getitem__, keys), observations, strict=True))
        values = encoder.encode(outcomes, agents, messages, (partition, offsets))
        results: list[Record] = [(key, value, NO_HEADERS) for key, value in zip(keys, values, strict=True) if value]

        if len(results) < len(events):
            for (*_, observation, record), value in zip(events, values, strict=True):
                if value is None:
                    detail = f"model '{name}' has no action {excerpt(observation[1])}"
                    output.dead_letters.append((record, Unusable(Reason.UNKNOWN_ACTION, detail)))
            offsets = tuple(offset for offset, value in zip(offsets, values, strict=True) if value)
            states = {key: states[key] for key, value in zip(keys, values, strict=True) if value}
        if states:
            output.changes |= table.legend_change(codec)
            output.changes.update(zip(map(prefix.__add__, states), codec.encode(states.values(), now), strict=True))
        output.results += results
        return tuple(offsets)

    def _coders_of(self, name: str) -> tuple[StateCodec, ResultEncoder]:
        model = self._models[name]
        if name not in self._coders or self._coders[name][0] != model.version:
            self._coders[name] = model.version, StateCodec(model), ResultEncoder(model, name, self._max_scores)
        return self._coders[name][1:]


def _size_fault(key: bytes | None, value: bytes | None, max_bytes: int) -> Unusable:
    if not key:
        return Unusable(Reason.NO_KEY, "the record has no key; the key must be the agent's id")
    if value is None:
        return Unusable(Reason.NO_VALUE, 'the record has no value; to start an agent anew, send "reset": true')
    if len(key) > MAX_KEY_BYTES:
        return Unusable(Reason.TOO_LARGE, f"the key has {len(key)} bytes; the limit is {MAX_KEY_BYTES}")
    return Unusable(Reason.TOO_LARGE, f"the value has {len(value)} bytes; --max-event-bytes is {max_bytes}")
