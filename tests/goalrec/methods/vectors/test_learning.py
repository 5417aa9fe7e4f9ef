import json
from itertools import pairwise

import pytest

import goalrec
from tests.support import COURIER, GRID, WAREHOUSE, copy_problem, goalstream, json_lines

WEST, MIDDLE = ["(m c23 c22)", "(m c22 c21)"], ["(m c23 c18)"]


def history(path, *episodes):
    """The agents' lines are interleaved."""
    lines = [[{"reset": True, "goal": goal}, *({"action": a} for a in actions)] for goal, actions in episodes]
    turns = [
        {"agent": f"a{n}", **own[at]} for at in range(max(map(len, lines))) for n, own in enumerate(lines) if own[at:]
    ]
    path.write_text("\n".join(map(json.dumps, turns)))
    return path


def test_a_value_is_the_share_of_traces_with_the_estimate_as_so_many_more(tmp_path, caplog):
    traces = history(tmp_path / "h", ("g0", WEST), ("g0", WEST + WEST), ("g0", ["(m c23 c24)"]))
    model, before = goalrec.compile_model(GRID, traces=traces, estimate_weight=2), goalrec.compile_model(GRID)
    values = [model.vector("g0")[f"(is-at {cell})"] for cell in ("c22", "c18", "c24", "c25", "c1", "c23")]
    assert values == [(2 * 0.5 + 2) / 5, 2 * 0.5 / 5, 1 / 5, 0, 1, 1]
    assert (model.vector("g1"), model.origin["traces"]) == (before.vector("g1"), 3)
    assert caplog.messages == ["no trace is labelled g1, so the estimate stands there"]


@pytest.mark.parametrize("method", ["fpv", "plans"])
def test_a_habit_is_learnt_and_survives_the_model_file(tmp_path, method):
    traces = history(tmp_path / "h", *[("g0", WEST)] * 20, *[("g1", MIDDLE)] * 20)
    goalrec.save_model(goalrec.compile_model(GRID, method, plans=8, traces=[traces]), tmp_path / "model")
    result = goalrec.load_model(tmp_path / "model").recognizer().observe(MIDDLE[0])
    assert result.goals == ["g1"]
    assert method == "fpv" or result.probabilities["g1"] > 0.7


def test_labelled_problems_and_the_simulators_output_are_traces_too(tmp_path):
    for name in ("a", "deeper/b"):
        copy_problem(WAREHOUSE, tmp_path / "past" / name)
    simulated = goalstream("simulate", WAREHOUSE, "--stdout", "--agents", 1, "--count", 200, "--rate", 10**6).stdout
    (tmp_path / "simulated").write_text(simulated)
    goalstream(
        "compile", WAREHOUSE, "--traces", tmp_path / "past", "--traces", tmp_path / "simulated", "-o", tmp_path / "m"
    )
    lines = json_lines(simulated)
    episodes = sum("reset" in line and "action" in following for line, following in pairwise(lines))
    assert goalrec.load_model(tmp_path / "m").origin["traces"] == 2 + episodes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("(move hall lab)", 'h:1: no line of the episode that starts here has a "goal" field'),
        ('(move hall lab)\n{"goal": "gO", "facts": []}', "h:2: unknown goal 'gO'"),
        ('{"goal": ["g0"], "facts": []}', "h:1: unknown goal"),
        ('{"goal": "g0", "facts": []}\n{"goal": "g1", "facts": []}', "h:2: the episode has the goal 'g0' already"),
        ('{"goal": "g0", "action": "(fly)"}', "the traces hold no episode"),
        ("", "the traces hold no episode"),
    ],
)
def test_a_history_that_cannot_be_used_is_refused(tmp_path, text, message):
    (tmp_path / "h").write_text(text)
    with pytest.raises(goalrec.InputError, match=message):
        goalrec.compile_model(COURIER, traces=tmp_path / "h")


def test_unknown_actions_are_left_out_with_a_warning_and_landmarks_learn_nothing(tmp_path, caplog):
    traces = history(tmp_path / "h", ("g0", ["(fly)", *WEST, "(swim)"]), ("g1", MIDDLE))
    assert goalrec.compile_model(GRID, traces=traces).origin["traces"] == 2
    assert [message.split(": ")[-1][:20] for message in caplog.messages] == [
        "unknown action (fly)",
        "2 observed actions i",
    ]
    with pytest.raises(goalrec.InputError, match="the method 'landmarks' takes no traces"):
        goalrec.compile_model(GRID, "landmarks", traces=traces)


@pytest.mark.parametrize("method", ["fpv", "plans"])
def test_a_goals_own_fact_stays_certain_however_the_goal_is_spelt(tmp_path, method):
    traces, vectors = history(tmp_path / "h", *[("g0", WEST)] * 20), []
    for goal in ("(is-at c1)", "(exists (?c) (and (is-at ?c) (= ?c c1)))", "(or (is-at c1) (is-at c1))"):
        source = copy_problem(GRID, tmp_path / "grid", hyps=f"{goal}\n(is-at c5)")
        vectors.append(goalrec.compile_model(source, method, plans=4, plan_seconds=600, traces=traces).vector("g0"))
    assert vectors[0]["(is-at c1)"] == 1
    assert vectors == [vectors[0]] * 3


def test_a_supplied_value_is_an_estimate_like_any_other(tmp_path):
    given = {"g0": {"(is-at c1)": 0.3}, "g1": {"(is-at c5)": 0.3, "(is-at c23)": 0.4}}
    traces = history(tmp_path / "h", *[("g0", ["(m c2 c1)"])] * 5)
    model = goalrec.compile_model(GRID, probabilities=given, traces=traces)
    assert model.vector("g0")["(is-at c1)"] == (5 * 0.3 + 5) / 10
    assert model.vector("g1") == goalrec.compile_model(GRID, probabilities=given).vector("g1")
    assert (model.vector("g1")["(is-at c5)"], model.vector("g1")["(is-at c23)"]) == (0.3, 0.4)
