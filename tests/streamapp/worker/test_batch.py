import json

from hypothesis import given, settings
from hypothesis import strategies as st

import goalrec
from streamapp.worker.batch import BatchStep
from streamapp.worker.changelog import PartitionTable
from tests.support import COURIER, GRID, records, validator

MODELS = {"courier": goalrec.compile_model(COURIER), "grid": goalrec.compile_model(GRID)}
OBSERVATION = validator("observation")


def process(batch):
    return BatchStep(MODELS).process(3, batch, PartitionTable(), now=0)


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
    output = process(MIXED)
    assert steps(output) == [
        (0, "a", "courier", 1),
        (1, "a", "grid", 1),
        (2, "b", "courier", 1),
        (3, "a", "courier", 2),
    ]
    assert {key for key in output.changes if not key.startswith(b"#")} == {b"courier/a", b"grid/a", b"courier/b"}


def test_an_unknown_action_leaves_no_state_and_no_gap_in_the_order():
    unknown = (b"c", {"model": "grid", "action": "(fly)"})
    output = process(records(unknown, (b"a", MIXED[0].value), unknown, (b"a", MIXED[1].value)))
    assert steps(output) == [(1, "a", "courier", 1), (3, "a", "grid", 1)]
    assert [record.offset for record, _ in output.dead_letters] == [0, 2]
    assert b"grid/c" not in output.changes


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
    output = process(records((b"a", message)))
    wrong_shape = [fault.reason for _, fault in output.dead_letters] == ["wrong-shape"]
    assert wrong_shape != OBSERVATION.is_valid(message)
    assert len(output.results) == bool(output.changes) == 1 - len(output.dead_letters)


@given(st.binary(max_size=5), st.binary(max_size=40))
def test_any_bytes_give_a_dead_letter_and_no_state(key, value):
    output = process(records((key, value)))
    assert (len(output.dead_letters), output.results, output.changes) == (1, [], {})
