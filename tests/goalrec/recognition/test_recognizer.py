import pytest

import goalrec
from tests.support import COURIER, WAREHOUSE


@pytest.fixture(scope="module")
def courier():
    return goalrec.compile_model(COURIER)


def test_an_unknown_action_names_the_nearest_and_changes_nothing(courier):
    agent = courier.recognizer()
    with pytest.raises(goalrec.UnknownActionError, match=r"nearest known action is \(move hall store\)"):
        agent.observe(action="(mvoe hall store)")
    assert agent.observe(action="(move hall lab)") == courier.recognizer().observe(action="(move hall lab)")


@pytest.mark.parametrize(
    "spelling", ["(MOVE Hall  Store)", "move hall store", "move(hall, store)", "0.000: (move hall store) [1.000]"]
)
def test_an_action_may_be_spelt_as_planners_do(courier, spelling):
    assert courier.recognizer().observe(action=spelling) == courier.recognizer().observe(action="(move hall store)")


def test_only_facts_that_the_model_does_not_know_are_listed_as_ignored(courier):
    facts = ["(Holding P1)", "(not (at hall))", "(door hall lab)", "(flying pig)", "(not (flying cow))"]
    result = courier.recognizer().observe(facts=facts)
    assert result.ignored == ["(flying pig)", "(not (flying cow))"]
    assert result.scores == courier.recognizer().observe(facts=["(holding p1)"]).scores


def test_what_is_absent_is_false_in_a_state_but_not_in_facts():
    model = goalrec.compile_model(WAREHOUSE)
    known = ["(at depot)", "(lies paper receiving)"]
    door_is_open = model.recognizer().observe(facts=["(not (closed cold-room))"])
    assert door_is_open.goals == ["ship-vaccines"]
    assert model.recognizer().observe(state=known) == door_is_open
    assert set(model.recognizer().observe(facts=known).scores.values()) == {0}


def test_reset_starts_a_new_episode_at_step_0(courier):
    agent = courier.recognizer()
    first = agent.observe(action="(move hall store)")
    agent.observe(action="(pick p1 store)")
    assert agent.reset() == goalrec.Result(0, ["g0", "g1"], {"g0": 0, "g1": 0}, [])
    assert agent.observe(action="(move hall store)") == first


@pytest.mark.parametrize(
    "arguments", [{}, {"action": "(move hall lab)", "facts": []}, {"state": "(at lab)"}, {"facts": [1]}, {"action": 1}]
)
def test_an_observation_of_the_wrong_shape_is_refused(courier, arguments):
    with pytest.raises(goalrec.InputError):
        courier.recognizer().observe(**arguments)
