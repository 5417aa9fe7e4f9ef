from collections import Counter

import goalrec
from goalrec.grounding.planning_graph import RelaxedPlanningGraph
from goalrec.grounding.task import Action
from goalrec.methods.vectors.supporters import SupporterSampler
from tests.support import GRID, copy_problem


def sample(actions, subgoals, samples=6):
    actions = [Action(name, tuple(needs), tuple(adds)) for name, needs, adds in actions]
    sets = SupporterSampler(RelaxedPlanningGraph(frozenset("s"), actions, {}), samples, 0).goal_supporters(subgoals)
    return Counter(" ".join(sorted(actions[index].name for index in chosen)) for chosen in sets)


def test_the_earliest_supporters_take_turns():
    actions = [("a", "s", "g"), ("b", "s", "g"), ("c", "s", "g"), ("detour", "s", "x"), ("late", "x", "g")]
    assert sample(actions, "g") == {"a": 2, "b": 2, "c": 2}


def test_a_fact_that_a_chosen_action_adds_needs_no_second_supporter():
    assert sample([("both", "s", "xy"), ("finish", "xy", "g"), ("idle", "s", "z")], "g") == {"both finish": 6}
    sets = sample([("one", "s", "xy"), ("other", "s", "xy"), ("finish", "xy", "g")], "g")
    assert sets == {"finish one": 3, "finish other": 3}


def test_a_goal_joins_its_subgoals_and_skips_those_that_hold_or_cannot():
    assert sample([("a", "s", "x"), ("b", "x", "y"), ("c", "s", "z")], "syz?") == {"a b c": 6}


def test_the_seed_decides_which_alternative_gets_the_odd_sample():
    values = {goalrec.compile_model(GRID, samples=3, seed=seed).vector("g0")["(is-at c2)"] for seed in range(12)}
    assert values == {1 / 3, 2 / 3}


def test_another_goal_leaves_a_vector_alone(tmp_path):
    copy_problem(GRID, tmp_path, hyps="first: (is-at c2), (is-at c5)\ng0: (is-at c1)")
    for seed in range(6):
        alone, beside = (goalrec.compile_model(source, samples=3, seed=seed) for source in (GRID, tmp_path))
        assert alone.vector("g0") == beside.vector("g0")
