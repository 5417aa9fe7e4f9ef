from statistics import mean

import pytest

import goalrec
from goalrec.grounding.problem import Problem
from tests.support import BRIEFCASE, COURIER, GRID, ROOT, WAREHOUSE, copy_problem, trace_of


def landmarks_by_definition(task, subgoal):
    """The facts without which the subgoal cannot be reached, even when deletes are ignored."""

    def reachable_without(banned):
        known = set(task.initial) - {banned}
        while new := {f for a in task.actions if known.issuperset(a.preconditions) for f in a.adds} - known - {banned}:
            known |= new
        return subgoal in known

    return {fact for fact in task.facts if not reachable_without(fact)}


@pytest.mark.parametrize("source", [GRID, WAREHOUSE])
def test_a_score_is_the_mean_share_of_each_subgoals_landmarks_that_is_achieved(source):
    task, agent = Problem(source).task, goalrec.compile_model(source, "landmarks").recognizer()
    sets = {goal.name: [landmarks_by_definition(task, subgoal) for subgoal in goal.subgoals] for goal in task.goals}
    seen = set(task.initial)
    for name in trace_of(source):
        (action,) = (action for action in task.actions if action.name == name)
        seen |= {*action.preconditions, *action.adds}
        expected = {goal: mean(len(own & seen) / len(own) for own in each) for goal, each in sets.items()}
        assert agent.observe(name).scores == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("observation", [{"action": "(deliver p1 dock)"}, {"facts": ["(delivered p1)"]}])
def test_a_landmark_implies_those_before_it(observation):
    result = goalrec.compile_model(COURIER, "landmarks").recognizer().observe(**observation)
    assert (result.scores, result.probabilities) == (pytest.approx({"g0": 0.5, "g1": 1}), None)


def test_goals_that_are_equally_complete_tie(tmp_path):
    goals = "(scanned books)\n(scanned books), (scanned lamps), (at aisle-b)\n(scanned lamps), (at hub)"
    agent = goalrec.compile_model(copy_problem(WAREHOUSE, tmp_path, hyps=goals), "landmarks").recognizer()
    assert agent.observe(facts=["(scanned books)", "(scanned lamps)"]).goals == ["g0", "g1", "g2"]


def test_what_only_one_alternative_needs_is_no_landmark():
    cash = goalrec.compile_model(BRIEFCASE, "landmarks").vector("cash")
    assert (cash["(inside pen)"], cash["(inside pencil)"], cash["(inside cheque)"] > 0) == (0, 0, True)
    breakfast = goalrec.compile_model(ROOT / "examples" / "home", "landmarks").vector("breakfast")
    assert (breakfast["(has teabag)"], breakfast["(has mug)"] > 0) == (0, True)
    assert sum(breakfast.values()) == pytest.approx(1)


def test_a_subgoal_out_of_reach_is_never_complete_and_a_static_one_does_not_count(tmp_path):
    copy_problem(COURIER, tmp_path, hyps="(at lab), (lies p1 lab)\n(at lab), (exit dock)\n(exit dock)")
    scores = goalrec.compile_model(tmp_path, "landmarks").recognizer().observe("(move hall lab)").scores
    assert scores == {"g0": 0.5, "g1": 1, "g2": 0}


@pytest.mark.parametrize("goal", ["(or (at dock) (at lab))", "(or (at lab) (and (at store) (holding p1)))"])
def test_a_disjunction_is_a_landmark_that_any_alternative_achieves(tmp_path, goal):
    model = goalrec.compile_model(copy_problem(COURIER, tmp_path, hyps=f"{goal}\n(at lab)"), "landmarks")
    agent = model.recognizer()
    assert agent.reset().scores == {"g0": 0.5, "g1": 0.5}
    assert agent.observe("(move hall store)").scores == {"g0": 0.5, "g1": 0.5}
    assert agent.observe(facts=["(at dock)", "(holding p1)"]).scores == {"g0": 1, "g1": 0.5}
    assert agent.explain().supporting[0].fact.startswith("(or (a")
    assert model.recognizer().observe("(move hall lab)").scores == {"g0": 1, "g1": 1}


def test_a_disjunction_that_holds_at_the_start_is_complete_and_one_out_of_reach_never_is(tmp_path):
    goals = "(or (at hall) (at lab))\n(at lab), (or (lies p1 lab) (lies p1 hall))"
    agent = goalrec.compile_model(copy_problem(COURIER, tmp_path, hyps=goals), "landmarks").recognizer()
    assert (agent.reset().scores["g0"], agent.observe("(move hall lab)").scores["g1"]) == (1, 0.5)


def test_a_disjunction_implies_the_landmarks_that_its_alternatives_share(tmp_path):
    copy_problem(WAREHOUSE, tmp_path, hyps="(or (at aisle-a) (at receiving))")
    agent = goalrec.compile_model(tmp_path, "landmarks").recognizer()
    # Beside itself and (at hub), it has two that hold at the start: (at depot) and (not (closed hub)).
    assert agent.reset().scores == {"g0": 2 / 4}
    assert agent.observe(facts=["(at receiving)"]).scores == {"g0": 1}
