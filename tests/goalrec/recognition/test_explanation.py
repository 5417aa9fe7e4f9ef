from statistics import mean

import pytest

import goalrec
from tests.support import COURIER, WAREHOUSE, goalstream, json_lines, validator

FACTS = ["(at hub)", "(at aisle-a)", "(scanned books)", "(carrying books)", "(at charger)"]


def lead(model, goal, facts):
    scores = model.recognizer().observe(facts=facts).scores
    return scores[goal] - mean(score for other, score in scores.items() if other != goal)


@pytest.mark.parametrize("goal", [None, "recharge"])
def test_a_weight_is_what_the_goals_lead_would_lose_without_the_fact(goal):
    model = goalrec.compile_model(WAREHOUSE)
    agent = model.recognizer()
    leader = agent.observe(facts=FACTS).goals[0]
    why = agent.explain(goal, top=9)
    assert why.goal == (goal or leader)
    assert sorted(reason.fact for reason in why.supporting + why.opposing) == sorted(FACTS)
    for reason in why.supporting + why.opposing:
        without = [fact for fact in FACTS if fact != reason.fact]
        assert reason.weight == pytest.approx(lead(model, why.goal, FACTS) - lead(model, why.goal, without), abs=1e-6)
        assert reason.probability == model.vector(why.goal)[reason.fact]
        others = [model.vector(other)[reason.fact] for other in model.goals if other != why.goal]
        assert reason.others == pytest.approx(mean(others))
    weights = [reason.weight for reason in why.supporting + why.opposing[::-1]]
    assert weights == sorted(weights, reverse=True)
    assert why.supporting[-1].weight > 0 > why.opposing[-1].weight
    assert agent.explain(goal, top=1).supporting == why.supporting[:1]


def test_nothing_speaks_before_anything_is_seen_and_an_unknown_goal_is_refused():
    agent = goalrec.compile_model(WAREHOUSE).recognizer()
    assert agent.explain() == goalrec.Explanation("ship-books", [], [])
    with pytest.raises(goalrec.InputError, match="Did you mean 'restock'"):
        agent.explain("restok")


def test_recognize_prints_the_explanation():
    trace = "(move hall store)\n(pick p1 store)\n(move hall lab)"
    lines = goalstream("recognize", COURIER, "--obs", "-", "--explain", stdin=trace).stdout.splitlines()
    assert [line.strip() for line in lines[-2:]] == [
        "for g1: (at store) +0.68  (holding p1) +0.68",
        "against g1: (at lab) -0.64",
    ]
    *_, last = json_lines(goalstream("recognize", COURIER, "--obs", "-", "--explain", "--json", stdin=trace).stdout)
    validator("result", "recognition").validate(last)
    assert last["explanation"]["opposing"] == [
        {"fact": "(at lab)", "weight": pytest.approx(-0.6357, abs=1e-4), "probability": 0, "others": 1}
    ]
