import json
from dataclasses import asdict

import pytest

import goalrec
from goalrec.observation import Observation
from goalrec.relaxed_state import RelaxedState, stored_offset
from goalrec.step import advance
from tests.support import (
    COURIER,
    COURIER_RESULTS,
    FORMATS,
    WAREHOUSE,
    assert_courier_results,
    copy_problem,
    goalstream,
    trace_of,
    validator,
)

MODEL_FILE = (FORMATS / "model-file-1.json").read_text()
AGENT_STATE = (FORMATS / "agent-state-1.bin").read_bytes()


def observe(model, state, *actions):
    return advance(model.scorer, [(state, Observation("action", action)) for action in actions])[-1]


def test_a_model_file_of_format_1_opens():
    agent = goalrec.load_model(FORMATS / "model-file-1.json").recognizer()
    assert_courier_results([asdict(agent.observe(action=action)) for action in trace_of(COURIER)])


def test_a_saved_model_fits_its_schema_and_is_a_source(tmp_path):
    model = goalrec.compile_model(WAREHOUSE, samples=7, seed=3)
    goalrec.save_model(model, tmp_path / "m")
    validator("model-file").validate(json.loads((tmp_path / "m").read_text()))
    assert goalrec.compile_model(tmp_path / "m") == model
    assert [path.name for path in tmp_path.iterdir()] == ["m"]


def test_the_same_input_and_seed_give_the_same_bytes_in_any_process(tmp_path):
    for name, hash_seed, seed in (("a", "1", 0), ("b", "2", 0), ("c", "3", 0), ("other", "1", 1)):
        options = ("-o", tmp_path / name, "--seed", seed, "--samples", 3)
        goalstream("compile", WAREHOUSE, *options, env={"PYTHONHASHSEED": hash_seed})
    content = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    assert content["a"] == content["b"] == content["c"] != content["other"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MODEL_FILE[:200], "truncated or damaged"),
        (MODEL_FILE.replace('"counts":[10]', '"counts":[9]'), "was altered"),
        (MODEL_FILE.replace('"scale"', '"size"'), "a part is missing"),
        (MODEL_FILE.replace('"format":1', '"format":2'), "its format is 2.*Upgrade"),
        ('{"goals": []}', "not a goalstream model file"),
    ],
    ids=["cut", "altered", "incomplete", "newer", "foreign"],
)
def test_a_model_file_that_cannot_be_trusted_is_refused_by_name(tmp_path, text, message):
    (tmp_path / "bad.json").write_text(text)
    with pytest.raises(goalrec.InputError, match=rf"bad\.json.*{message}"):
        goalrec.compile_model(tmp_path / "bad.json")


@pytest.mark.parametrize("source", [FORMATS / "model-file-1.json", COURIER], ids=["same version", "other version"])
def test_an_agent_state_of_format_1_continues(source):
    state = RelaxedState.decode(AGENT_STATE)
    model = goalrec.load_model(source) if source.is_file() else goalrec.compile_model(source, samples=4)
    result = observe(model, state, "(pick p1 store)")
    assert (state.offset, stored_offset(AGENT_STATE), result.step) == (41, 41, 2)
    assert result.scores == pytest.approx(COURIER_RESULTS[1]["scores"])


def test_evidence_outlives_a_version_that_lacks_its_fact(tmp_path):
    whole = goalrec.compile_model(COURIER)
    no_lab = goalrec.compile_model(copy_problem(COURIER, tmp_path, template=("(door hall lab)", ""), hyps="(at dock)"))
    state = RelaxedState()
    observe(whole, state, "(move hall lab)")
    assert (
        observe(no_lab, state, "(move hall store)").scores
        == observe(no_lab, RelaxedState(), "(move hall store)").scores
    )
    expected = observe(whole, RelaxedState(), "(move hall lab)", "(move hall store)", "(pick p1 store)")
    assert observe(whole, state, "(pick p1 store)") == expected


@pytest.mark.parametrize(
    ("data", "message"), [(b"\x02" + AGENT_STATE[1:], "has format 2"), (AGENT_STATE[:30], "damaged"), (b"", "damaged")]
)
def test_an_agent_state_that_cannot_be_read_is_refused(data, message):
    with pytest.raises(goalrec.GoalrecError, match=message):
        RelaxedState.decode(data)
