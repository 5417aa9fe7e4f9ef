import math
from itertools import permutations
from random import Random
from statistics import median

import pytest

import goalrec
from tests.goalrec.methods.small_worlds import DOMAIN
from tests.support import BRIEFCASE, CASES, FORMATS, WAREHOUSE, adds, copy_problem, trace_of, write_problem

# So generous that the number of plans ends each search, and the models are the same on any machine.
AMPLE = {"method": "plans", "plans": 8, "plan_seconds": 600}


@pytest.fixture(scope="module")
def model():
    return goalrec.compile_model(WAREHOUSE, **AMPLE)


def corridor(folder, goals, length=40):
    ways = " ".join(f"(way c{n} c{n + 1}) (way c{n + 1} c{n})" for n in range(length))
    problem = f"(define (problem p) (:objects {' '.join(f'c{n}' for n in range(length + 1))}) (:init (at c0) {ways}))"
    return goalrec.compile_model(write_problem(folder, DOMAIN, problem, goals), **AMPLE).recognizer()


def walk(agent, steps):
    return [agent.observe(f"(go c{n} c{n + 1})") for n in range(steps)]


def test_scores_are_the_documented_formula(model):
    random, given, part = Random(0), model.part.parameters, model.part
    start = {model.facts[fact] for fact in part.initial}
    facts = {goal: {f: v for f, v in model.vector(goal).items() if f not in start} for goal in model.goals}
    actions = {
        goal: {name: dict(row).get(column, 0) / part.scale for name, row in part.action_counts.items()}
        for column, goal in enumerate(model.goals)
    }
    sizes = {goal: math.log1p(sum(values.values())) for goal, values in actions.items()}

    def gain(kind, floor, values, seen):
        floor = given[floor] * (1 + sum(values.values())) ** given["dilution"]
        return given[f"{kind}_weight"] * sum(math.log1p(values.get(name, 0) / floor) for name in seen)

    # Without the goals' own facts, so that none is reached and the rules for passed goals stay out of it.
    own = {literal for literals in model.goals.values() for literal in literals}
    some_facts = sorted(facts["restock"].keys() - own)
    some_actions = [name for name in sorted(model.actions) if not adds(model, name) & own]
    agent, told, done = model.recognizer(), set(), set()
    for _ in range(40):
        if random.random() < 0.3:
            told |= set(chosen := random.sample(some_facts, 2))
            result = agent.observe(facts=chosen)
        else:
            done.add(name := random.choice(some_actions))
            result = agent.observe(name)
        added = {fact for name in done for fact in adds(model, name)} - start
        odds = {
            goal: math.exp(
                (
                    gain("fact", "fact_floor", facts[goal], added | told)
                    + gain("told", "fact_floor", facts[goal], told - added)
                    + gain("action", "action_floor", actions[goal], done)
                )
                / (1 + len(told - added) + len(done)) ** given["damping"]
                - math.tanh(given["size_weight"] * (sizes[goal] - median(sizes.values())))
            )
            for goal in model.goals
        }
        assert result.probabilities == pytest.approx({g: o / sum(odds.values()) for g, o in odds.items()}, abs=1e-3)
        assert result.scores == pytest.approx({goal: math.log(p) for goal, p in result.probabilities.items()})


def test_a_goal_that_held_at_the_start_loses_to_the_one_that_a_long_path_ends_on():
    case = CASES / "plans-start-goal-wins"
    agent = goalrec.compile_model(case, **AMPLE).recognizer()
    results = [agent.observe(action) for action in trace_of(case)]
    assert [result.goals for result in results[1:]] == [["gate"]] * 21
    assert results[-1].probabilities["gate"] > 0.99


def test_the_goal_that_alone_explains_the_last_actions_beats_its_subset():
    case = CASES / "subset-beats-whole"
    agent = goalrec.compile_model(case, **AMPLE).recognizer()
    assert [agent.observe(action) for action in trace_of(case)][-1].goals == ["whole"]


def test_a_shared_way_never_makes_the_nearer_goal_a_confident_answer(tmp_path):
    results = walk(corridor(tmp_path, "start: (at c0)\nnear: (at c1)\nfar: (at c40)"), 40)
    assert max(result.probabilities["start"] for result in results) < 0.1
    assert max(result.probabilities["near"] for result in results) < 0.95
    assert {tuple(result.goals) for result in results[2:]} == {("far",)}


@pytest.mark.parametrize(
    "goals", ["passed: (at c38)\nfar: (at c39)", "passed: (or (at c38) (at c40))\nfar: (or (at c39) (at c40))"]
)
def test_the_goal_arrived_at_leads_the_one_that_was_just_passed(tmp_path, goals):
    *_, at_passed, at_far = walk(corridor(tmp_path, goals), 39)
    assert (at_passed.goals, at_far.goals) == (["passed"], ["far"])
    assert at_far.probabilities["far"] > 0.85


def test_a_goal_that_was_passed_on_an_unusual_way_is_no_confident_answer(tmp_path):
    case = CASES / "plans-start-goal-wins"
    source = copy_problem(case, tmp_path, hyps="gate: (at c11-11)\ncorner: (at c11-0)")
    agent = goalrec.compile_model(source, **AMPLE).recognizer()
    results = [agent.observe(action) for action in trace_of(case)]
    assert results[10].probabilities["corner"] > 0.99
    assert max(result.probabilities["corner"] for result in results[11:]) < 0.9
    assert results[-1].goals == ["gate"]


def test_one_spurious_fact_is_no_arrival_at_a_far_goal(tmp_path):
    agent = corridor(tmp_path, "near: (at c9)\nfar: (at c40)")
    walk(agent, 9)
    assert agent.observe(facts=["(at c40)"]).goals == ["near"]


@pytest.mark.parametrize("stored", [False, True], ids=["format 2", "format 1"])
def test_the_order_of_actions_and_of_facts_that_repeat_their_effects_does_not_matter(model, stored):
    seen = [{"action": "(drive depot hub)"}, {"facts": ["(at hub)"]}, {"facts": ["(at hub)", "(at aisle-a)"]}]
    if stored:
        model = goalrec.load_model(FORMATS / "model-file-1-plans.json")
        action = trace_of(BRIEFCASE)[0]
        seen = [{"action": action}, {"facts": sorted(adds(model, action))}, {"facts": ["(case-at bank)"]}]
    scores = []
    for order in permutations(seen):
        agent = model.recognizer()
        scores.append([agent.observe(**observation) for observation in order][-1].scores)
    assert scores == [scores[0]] * 6
    assert len(set(scores[0].values())) > 1
