"""One partition's fetched records in; results, dead letters and changed states out. No I/O."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import orjson
from aiokafka import ConsumerRecord

from goalrec import GoalrecError, InputError, Model
from goalrec.errors import excerpt
from goalrec.observation import NotJsonError, Observation, observation_from, parse_message
from goalrec.relaxed_state import RelaxedState
from goalrec.step import DEFAULT_MAX_SCORES, MESSAGE_DECIMALS, advance, result_message
from streamapp.errors import ServiceError
from streamapp.kafka.writing import Record
from streamapp.worker.dead_letters import Reason, Unusable

MAX_KEY_BYTES = 1024


@dataclass(frozen=True)
class Limits:
    max_scores: int = DEFAULT_MAX_SCORES
    max_event_bytes: int = 512 * 1024


@dataclass
class Output:
    results: list[Record] = field(default_factory=list)
    dead_letters: list[tuple[ConsumerRecord, Unusable]] = field(default_factory=list)
    states: dict[bytes, bytes] = field(default_factory=dict)


class _Event(NamedTuple):
    record: ConsumerRecord
    agent: str
    message: dict[str, Any]
    observation: Observation
    table_key: bytes
    state: RelaxedState


def process(
    records: Sequence[ConsumerRecord], stored: Mapping[bytes, bytes], models: Mapping[str, Model], limits: Limits
) -> Output:
    output = Output()
    states: dict[bytes, RelaxedState] = {}
    by_model = defaultdict[str, list[_Event]](list)
    for record in records:
        try:
            agent, name, message, observation = _decode(record, models, limits.max_event_bytes)
        except Unusable as fault:
            output.dead_letters.append((record, fault.with_traceback(None)))
            continue
        key = b"%b/%b" % (name.encode(), record.key)
        state = states.get(key)
        if state is None:
            state = states[key] = _load(key, stored)
        # Otherwise this is a replay, and the result was acknowledged before the state was written.
        if record.offset > state.offset:
            by_model[name].append(_Event(record, agent, message, observation, key, state))

    changed: dict[bytes, RelaxedState] = {}
    results: dict[int, Record] = {}
    for name, events in by_model.items():
        model = models[name]
        outcomes = advance(
            model.scorer,
            [(event.state, event.observation) for event in events],
            max_scores=limits.max_scores,
            decimals=MESSAGE_DECIMALS,
        )
        for (record, agent, message, observation, key, state), result in zip(events, outcomes, strict=True):
            if result is None:
                detail = f"model '{name}' has no action {excerpt(observation.value)}"
                output.dead_letters.append((record, Unusable(Reason.UNKNOWN_ACTION, detail)))
                continue
            reply = result_message(result, agent, name, model.version, message)
            reply["source"] = {"partition": record.partition, "offset": record.offset}
            results[record.offset] = (record.key, orjson.dumps(reply), [])
            state.offset = record.offset
            changed[key] = state

    output.results = [results[offset] for offset in sorted(results)]
    output.dead_letters.sort(key=lambda letter: letter[0].offset)
    output.states = {key: state.encode() for key, state in changed.items()}
    return output


def _decode(
    record: ConsumerRecord, models: Mapping[str, Model], max_bytes: int
) -> tuple[str, str, dict[str, Any], Observation]:
    key, value = record.key, record.value
    if not key:
        raise Unusable(Reason.NO_KEY, "the record has no key; the key must be the agent's id")
    if value is None:
        raise Unusable(Reason.NO_VALUE, 'the record has no value; to start an agent anew, send "reset": true')
    if len(key) > MAX_KEY_BYTES:
        raise Unusable(Reason.TOO_LARGE, f"the key has {len(key)} bytes; the limit is {MAX_KEY_BYTES}")
    if len(value) > max_bytes:
        raise Unusable(Reason.TOO_LARGE, f"the value has {len(value)} bytes; --max-event-bytes is {max_bytes}")
    try:
        agent = key.decode()
        message = parse_message(value)
        observation = observation_from(message)
    except UnicodeDecodeError:
        raise Unusable(Reason.WRONG_SHAPE, "the key is not UTF-8 text") from None
    except InputError as error:
        reason = Reason.NOT_JSON if isinstance(error, NotJsonError) else Reason.WRONG_SHAPE
        raise Unusable(reason, str(error)) from None
    name = message.get("model")
    if not isinstance(name, str):
        raise Unusable(Reason.WRONG_SHAPE, "'model' must be the name of a published model")
    if name not in models:
        raise Unusable(Reason.UNKNOWN_MODEL, f"no model '{excerpt(name)}' is published")
    return agent, name, message, observation


def _load(key: bytes, stored: Mapping[bytes, bytes]) -> RelaxedState:
    data = stored.get(key)
    try:
        return RelaxedState() if data is None else RelaxedState.decode(data)
    except GoalrecError as error:
        # Not a dead letter: the observation is fine, and has to wait for a worker that can read the state.
        raise ServiceError(f"changelog key {key.decode(errors='replace')}: {error}") from None
