import json

import pytest

import goalrec
from goalrec.reading.history import episodes_in
from goalrec.reading.labels import read_labelled
from goalrec.reading.text import Document
from goalrec.reading.trace import read_trace

RESET = {"reset": True}


def step(goal=None, **fields):
    return {"action": "(go)", "goal": goal, **fields}


def lines_of(*lines):
    text = "\n".join(line if isinstance(line, str) else json.dumps(line) for line in lines)
    return read_trace(Document("t", text.encode()).stream(), "t", goalrec.Limits())


def goals_of(*lines):
    return ["".join(goal for _, goal in life.observed) for life in read_labelled(lines_of(*lines), "t").lives]


@pytest.mark.parametrize(
    ("lines", "goals"),
    [
        ([step("a"), step(), "(go)", step("b"), step(), step("a")], "aaabba"),
        ([step(), step(), step("a"), step(), step("b")], "aaaab"),
        ([RESET | {"goal": "a"}, step(), RESET | {"goal": "b"}, step()], "aabb"),
        ([step("a"), RESET, step(), step(), step("b"), RESET, step("c"), step()], "abbbbccc"),
        ([step("a"), RESET, step(), RESET, step(), step("b")], "aaabbb"),
        ([RESET, RESET, step("a"), RESET], "aaaa"),
        ([{"state": [], "goal": "a"}, {"facts": ["(p)"]}, {"facts": [], "goal": "b"}], "aab"),
    ],
)
def test_a_label_holds_until_the_next_and_the_first_also_back_to_the_reset(lines, goals):
    assert goals_of(*lines) == [goals]


def test_agents_interleave_and_each_keeps_its_own_goal_and_places():
    lines = step("a", agent="x"), step(agent="y"), RESET | {"agent": "idle"}, step(agent="x"), step("b", agent="y")
    assert goals_of(*lines) == ["aa", "bb"]
    assert [life.places for life in read_labelled(lines_of(*lines), "t").lives] == [["t:1", "t:4"], ["t:2", "t:5"]]


def test_a_label_is_spelt_as_freely_as_the_name_in_the_goals_file():
    label = step(" cafe\u0301\u00a0 two")
    assert goals_of(label) == [episode.goal for episode in episodes_in(lines_of(label), ["café two"])] == ["café two"]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([], "t:1: there are no observations"),
        (["; a comment"], "t:1: there are no observations"),
        ([RESET | {"goal": "a"}], "t:1: there are no observations, only resets"),
        (["(go)", step()], 't:1: no line has a "goal" field'),
        ([step("a"), step(agent="y"), step(agent="y")], "t:2: no line of the episode of agent 'y' that starts here"),
        ([step(), RESET, step("a")], "t:1: no line of the episode that starts here"),
        ([step("a"), step(3)], "t:2: unknown goal 3: 'goal' must be a string"),
        ([step("a"), '{"action": "(go)"'], "t:2: not valid JSON"),
        ([step("a"), {"goal": "b"}], "t:2: an observation needs one of"),
    ],
)
def test_a_trace_whose_goals_cannot_be_told_is_refused_with_the_line(lines, message):
    with pytest.raises(goalrec.InputError) as refusal:
        goals_of(*lines)
    assert str(refusal.value).startswith(message)


def test_an_unknown_goal_is_reported_at_its_first_line():
    trace = read_labelled(lines_of(step("ship"), step(), step("restok"), step("restok")), "t")
    trace.check_goals(["ship", "restok"])
    with pytest.raises(goalrec.InputError, match=r"^t:3: unknown goal 'restok'. Did you mean 'restock'.*: ship, re"):
        trace.check_goals(["ship", "restock"])
