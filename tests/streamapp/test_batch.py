import json

import pytest
from aiokafka import ConsumerRecord
from hypothesis import given, settings
from hypothesis import strategies as st

import goalrec
from streamapp.errors import ServiceError
from streamapp.worker.batch import Limits, process
from tests.support import COURIER, GRID, validator

MODELS = {"courier": goalrec.compile_model(COURIER), "grid": goalrec.compile_model(GRID)}
OBSERVATION = validator("observation")


def records(*pairs):
    encoded = [(key, value if isinstance(value, bytes) else json.dumps(value).encode()) for key, value in pairs]
    return [ConsumerRecord("t", 3, at, 0, 0, key, value, None, 0, 0, ()) for at, (key, value) in enumerate(encoded)]


def steps(output):
    results = [json.loads(value) for _, value, _ in output.results]
    return [(result["source"]["offset"], result["agent"], result["model"], result["step"]) for result in results]


MIXED = records(
    (b"a", {"model": "courier", "action": "(move hall store)"}),
    (b"a", {"model": "grid", "action": "(m c23 c22)"}),
    (b"b", {"model": "courier", "action": "(move hall lab)"}),
    (b"a", {"model": "courier", "action": "(pick p1 store)"}),
)


def test_state_is_kept_by_agent_and_model_and_results_stay_in_input_order():
    output = process(MIXED, {}, MODELS, Limits())
    assert steps(output) == [
        (0, "a", "courier", 1),
        (1, "a", "grid", 1),
        (2, "b", "courier", 1),
        (3, "a", "courier", 2),
    ]
    assert set(output.states) == {b"courier/a", b"grid/a", b"courier/b"}


def test_a_replay_skips_what_a_state_has_absorbed_and_repeats_the_rest_exactly():
    first = process(MIXED, {}, MODELS, Limits())
    written = {b"courier/a": first.states[b"courier/a"]}
    replay = process(MIXED, written, MODELS, Limits())
    assert replay.results == first.results[1:3]
    assert written | replay.states == first.states


def test_a_state_that_cannot_be_read_stops_the_batch():
    with pytest.raises(ServiceError, match="courier/b: agent state has format 9"):
        process(MIXED, {b"courier/b": b"\x09" * 40}, MODELS, Limits())


json_values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False, allow_infinity=False) | st.text(max_size=8),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=2), inner, max_size=2),
    max_leaves=3,
)
fields = st.sampled_from(["action", "state", "facts", "reset", "id", "ts", "model", "other"])


@settings(max_examples=1000)
@given(st.dictionaries(fields, json_values | st.sampled_from([True, ["(at lab)"], "(move hall lab)"]), max_size=3))
def test_the_worker_and_the_schema_agree_on_the_shape_of_an_observation(message):
    message = {"model": "courier"} | message
    output = process(records((b"a", message)), {}, MODELS, Limits())
    wrong_shape = [fault.reason for _, fault in output.dead_letters] == ["wrong-shape"]
    assert wrong_shape != OBSERVATION.is_valid(message)
    assert len(output.results) == len(output.states) == 1 - len(output.dead_letters)


@given(st.binary(max_size=5), st.binary(max_size=40))
def test_any_bytes_give_a_dead_letter_and_no_state(key, value):
    output = process(records((key, value)), {}, MODELS, Limits())
    assert (len(output.dead_letters), output.results, output.states) == (1, [], {})
