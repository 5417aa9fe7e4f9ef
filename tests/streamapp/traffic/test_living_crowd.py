from collections import defaultdict
from itertools import islice, repeat

import pytest

from goalrec.grounding.problem import Problem
from goalrec.grounding.world import World
from goalrec.simulation.lives import Lives
from streamapp.traffic.living_crowd import LivingCrowd
from streamapp.traffic.simulator import paced
from streamapp.traffic.truth import truth_in
from tests.support import CASES, GRID, WAREHOUSE, goalstream, json_lines, validator, write_problem


def simulated(*options, source=WAREHOUSE, count=1500, env=None):
    arguments = "--stdout", "--agents", 5, "--count", count, "--rate", 10**6
    return json_lines(goalstream("simulate", source, *arguments, *options, env=env).stdout)


def turns(lives, agents, missed=0):
    return LivingCrowd(agents=agents, agent_prefix="a", missed=missed, tell_start=True).turns("m", lives, 0)


@pytest.mark.slow
def test_the_trace_is_valid_from_each_told_start_and_labels_a_goals_last_step_with_that_goal():
    task, schema = Problem(WAREHOUSE).task, validator("observation")
    world, number = World(task.dynamics), {action.name: n for n, action in enumerate(task.actions)}
    goals = dict(zip((goal.name for goal in task.goals), world.goals, strict=True))
    states, reached = {}, 0
    for line in simulated("--living", "--missed", 0):
        schema.validate(line)
        agent, truth = line["agent"], truth_in(line["id"])
        assert ("reset" in line, "state" in line, line["goal"]) == (False, agent not in states, truth.goal)
        if "state" in line:
            states[agent] = frozenset(line["state"])
        else:
            states[agent], executed = world.execute(states[agent], [number[line["action"]]])
            assert executed
        assert world.test(states[agent])(goals[truth.goal]) == (truth.done == truth.total)
        reached += truth.done == truth.total
    assert (len(states), reached > 100) == (5, True)


@pytest.mark.slow
def test_an_unknown_start_leaves_only_actions_and_a_seed_repeats_in_another_process():
    options = "--living", "--unknown-start"
    first, again = (simulated(*options, count=300, env={"PYTHONHASHSEED": seed}) for seed in "12")
    assert {tuple(line) for line in first} == {("agent", "model", "action", "goal", "id")}
    assert first == again != simulated(*options, "--seed", 1, count=300)


@pytest.mark.slow
def test_evaluate_reads_the_trace(tmp_path):
    trace = goalstream("simulate", GRID, "--living", "--stdout", "--agents", 3, "--count", 200, "--rate", 10**6).stdout
    (tmp_path / "lives.jsonl").write_text(trace)
    assert "tracking" in goalstream("evaluate", GRID, tmp_path / "lives.jsonl", "--method", "fpv,tracking").stdout


@pytest.mark.slow
@pytest.mark.parametrize("options", [(), ("--living",)])
def test_a_hard_problem_is_simulated(options):
    # With ample time, so that a busy machine changes nothing.
    lines = simulated(*options, "--plan-seconds", 30, source=CASES / "simulator-no-plan", count=3)
    assert [truth_in(line["id"]).goal for line in lines] == ["sorted"] * 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--unknown-start"], "Add --living"),
        (["--give-up", 0], "Add --living"),
        (["--living", "--missed", 1], "under 1"),
    ],
)
def test_options_that_cannot_work_are_refused(options, message):
    assert message in goalstream("simulate", GRID, "--stdout", *options, code=2).stderr


def test_an_agent_with_no_goal_left_is_replaced_under_a_new_id(tmp_path):
    domain = "(define (domain d) (:predicates (a) (b)) (:action do-a :effect (a)) (:action do-b :effect (b)))"
    task = Problem(write_problem(tmp_path, domain, "(define (problem p) (:domain d) (:init))", "(a)\n(b)")).task
    lines = defaultdict(list)
    for position, (agent, _) in enumerate(islice(filter(None, turns(Lives(task), 3)), 300)):
        lines[agent].append(position)
    assert len(lines) >= 100
    assert max(sum(own[0] <= now <= own[-1] for own in lines.values()) for now in range(300)) == 3


def test_actions_are_missed_as_often_as_asked():
    seen = list(filter(None, islice(turns(Lives(Problem(GRID).task), 5, missed=0.3), 2000)))
    assert len(seen) / 2000 == pytest.approx(0.7, abs=0.04)


def test_a_long_search_holds_up_neither_a_turn_nor_the_other_agents():
    class OneStuck(Lives):
        pieces = 0

        def next_trip(self, last):
            while True:
                self.pieces += 1
                yield 100

    lives = OneStuck(Problem(WAREHOUSE).task)
    crowd, meanwhile = turns(lives, 20), 0
    for _ in range(500):
        before, event = lives.pieces, next(crowd)
        assert lives.pieces - before <= 20
        meanwhile += bool(before and event)
    assert meanwhile > 20


def test_the_time_limit_ends_a_run_in_which_nothing_is_seen():
    assert list(paced(repeat(None), 50, 0.01)) == []
