import hashlib
import json
import signal
from collections import defaultdict
from itertools import islice, pairwise

import pytest

import goalrec
from goalrec.grounding.problem import Problem
from goalrec.simulation.routes import plan_routes
from streamapp.demo.scenario import Scenario
from streamapp.traffic.truth import truth_in
from tests.goalrec.grounding.adl_problems import AdlProblem, holds
from tests.kafka.cluster import Process
from tests.support import COURIER, ROOT, WAREHOUSE, copy_problem, environment, fetch, goalstream, json_lines, validator

pytestmark = pytest.mark.slow

OBSERVATION = validator("observation")


def test_every_route_is_a_valid_plan_by_an_independent_interpreter(tmp_path):
    direct = roundabout = 0
    for seed in range(120):
        problem = AdlProblem(seed)
        try:
            routes = plan_routes(Problem(problem.write(tmp_path)).task, seed, 0.1)
        except goalrec.InputError:
            continue
        for name, found in routes.items():
            for plan in {*map(tuple, found.direct + found.roundabout)}:
                state = problem.start()
                for action in plan:
                    state = dict(problem.successors(state))[action]
                assert holds(["and", *problem.goals[int(name[-1])]], {}, problem.test_of(state)), seed
            direct, roundabout = direct + 1, roundabout + bool(found.roundabout)
    assert direct > 30
    assert roundabout > 20


def trips(*options, source=WAREHOUSE):
    """Each finished trip's truth and observed actions."""
    output = goalstream(
        "simulate", source, "--stdout", "--agents", 5, "--count", 1500, "--rate", 10**6, *options
    ).stdout
    by_agent = defaultdict(list)
    for line in json_lines(output):
        OBSERVATION.validate(line)
        if line.get("reset"):
            by_agent[line["agent"]].append((truth_in(line["id"]), []))
        else:
            by_agent[line["agent"]][-1][1].append(line["action"])
    assert len(by_agent) == 5
    return [trip for agent in by_agent.values() for trip in agent[:-1]]


def test_agents_pursue_every_goal_and_take_detours_and_go_unseen_as_often_as_asked():
    plain, lost, missed = (trips("--detours", d, "--missed", m) for d, m in ((0, 0), (1, 0), (0, 0.3)))
    assert {truth.goal for truth, _ in plain} == set(goalrec.compile_model(WAREHOUSE).goals)
    assert all(truth.total == len(actions) for truth, actions in plain + lost)
    lengths = [[len(actions) for truth, actions in found if truth.goal == "recharge"] for found in (plain, lost)]
    assert max(lengths[0]) == 2 < min(lengths[1])
    seen = sum(len(actions) for _, actions in missed) / sum(truth.total for truth, _ in missed)
    assert seen == pytest.approx(0.7, abs=0.05)
    assert trips("--detours", 0, "--missed", 0) == plain != trips("--detours", 0, "--missed", 0, "--seed", 1)


@pytest.mark.parametrize(("name", "digest"), [("warehouse", "882ae0af"), ("home", "435bbb1a"), ("grid", "683412ae")])
def test_the_default_seed_gives_the_trace_that_the_release_gives(name, digest):
    trace = goalstream("simulate", f"example:{name}", "--stdout", "--count", 2000, "--rate", 10**6).stdout
    assert hashlib.sha256(trace.encode()).hexdigest().startswith(digest)


def test_the_simulators_trace_is_one_that_recognize_reads():
    home = ROOT / "examples" / "home"
    trace = goalstream("simulate", home, "--stdout", "--seconds", 0.5, "--rate", 400, "--agents", 3).stdout
    results = json_lines(goalstream("recognize", home, "--obs", "-", "--json", "--strict", stdin=trace).stdout)
    assert 0 < len(results) == len(trace.splitlines()) <= 200


def test_goals_without_a_plan_are_named_and_a_model_file_is_refused(tmp_path):
    # The first is out of reach even when deletes are ignored, and the second only when they are not.
    copy_problem(COURIER, tmp_path, hyps="(lies p1 lab)\n(at lab), (at dock)\n(at hall)")
    messages = goalstream("simulate", tmp_path, "--stdout", code=2).stderr
    for text in ("g0 cannot be reached", "no plan for goal g1", "g2 holds at the start", "nothing to simulate"):
        assert text in messages
    goalstream("compile", COURIER, "-o", tmp_path / "model")
    assert "Give its PDDL files" in goalstream("simulate", tmp_path / "model", code=2).stderr


def test_the_demo_ends_by_itself_with_a_summary():
    summary = json.loads(goalstream("demo", "--seconds", 1, "--port", 0, "--json").stdout)
    assert [(model["model"], model["agents"]) for model in summary["models"]] == [("home", 150), ("warehouse", 150)]
    assert sum(model["results"] for model in summary["models"]) + summary["dead_letters"] == 300 * 20 + 120
    for model in summary["models"]:
        first, *_, last = model["accuracy"]["by_quarter"]
        assert 1 / 6 < first < 0.8 < last
        assert model["accuracy"]["right"] > 0.5


def test_the_demos_agents_go_from_goal_to_goal_under_tracking_with_no_reset_and_some_actions_missed():
    scenario, truths = Scenario(4, 0), defaultdict(list)
    assert {model.method for model in scenario.models.values()} == {"tracking"}
    for agent, message in islice(scenario.events(), 1, 1000):
        assert "reset" not in message
        truths[agent].append(truth_in(message["id"]))
    assert sorted(truths) == ["resident-1", "resident-2", "robot-1", "robot-2"]
    for own in truths.values():
        assert len({truth.goal for truth in own}) > 3
        assert any(after.done > before.done + 1 for before, after in pairwise(own))


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_the_demo_serves_every_view_and_stops_cleanly(tmp_path, how):
    demo = Process(["demo", "--port", 0, "--seconds", 100], tmp_path, environment())
    address = demo.address()
    assert "<title>goalstream" in fetch(address)[1]
    assert fetch(f"{address}/api/dead-letters")[1]["reasons"]["unknown-action"] == 1
    assert fetch(f"{address}/api/agent?model=home&agent=resident-001")[1]["true_goal"]
    demo.stop(how)
    assert [line.split()[:2] for line in demo.stdout.splitlines()[1:]] == [["home", "150"], ["warehouse", "150"]]
