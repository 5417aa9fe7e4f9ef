"""The board under a method that follows its agents' states, through lives that are longer than their trails."""

import json
import math
from dataclasses import asdict

import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamapp.dashboard import views
from streamapp.dashboard.board import Board
from streamapp.dashboard.replay import Replays
from streamapp.traffic.truth import Truth
from tests.streamapp.dashboard.harness import Recognition
from tests.streamapp.yard import CORNERS, FIDGETING, MIDDLE, life, walk, yard_model

ROBOT = {"model": "yard", "agent": "robot"}
NOW = 1_800_000_000
NORTH_WEST, SOUTH_EAST = CORNERS["north-west"], CORNERS["south-east"]


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return yard_model(tmp_path_factory.mktemp("yard"))


@pytest.fixture
def recognition(model):
    return Recognition(yard=model)


def filled(recognition, values, max_agents=1000, replays=None, **options):
    board = Board(max_agents, replays=replays or Replays(burst_seconds=math.inf), **options)
    board.models = recognition.models
    return fed(board, values)


def fed(board, values):
    for value in values:
        board.take_result(value, NOW)
    return board


def settled(board, query=ROBOT):
    """The agent's view, asked for again as the page does while steps remain to be played."""
    while (view := views.agent(board, query))["no_explanation"] == "replaying":
        pass
    return view


def library_explanation(model, observations, goal=None):
    agent = model.recognizer()
    for seen in observations:
        if isinstance(seen, str):
            agent.observe(seen)
        elif seen.get("reset"):
            agent.reset(state=seen.get("state"))
        else:
            agent.observe(**seen)
    return asdict(agent.explain(goal, top=4))


def test_steps_rows_and_the_fleet_have_what_was_reached_what_remains_and_what_is_unexplained(recognition):
    values = recognition.results("yard", "robot", *walk(MIDDLE, NORTH_WEST), "(smash)", "(go c00 c10)")
    board, results = filled(recognition, values), list(map(json.loads, values))
    view = views.agent(board, ROBOT)
    assert [step["reached"] for step in view["steps"]] == [[], [], [], ["north-west"], [], []]
    assert [step["remaining"] for step in view["steps"]] == [r["remaining"][r["goals"][0]] for r in results]
    assert [step["unexplained"] for step in view["steps"]] == [
        pytest.approx(result["unexplained"], abs=0.001) for result in results
    ]
    (row,) = views.agents(board, {})["agents"]
    assert row["last_reached"] == {"goal": "north-west", "step": 4}
    assert (row["remaining"], row["unexplained"]) == (view["steps"][-1]["remaining"], results[-1]["unexplained"])
    (entry,) = views.fleet(board, {})["models"]
    assert {goal["goal"]: goal["reached"] for goal in entry["goals"] if goal["reached"]} == {"north-west": 1}

    fed(board, recognition.results("yard", "robot", {"reset": True}))
    assert (views.agent(board, ROBOT)["last_reached"], views.fleet(board, {})["models"][0]["reached"]) == (None, 1)


def test_the_lead_is_in_probability_however_low_the_score_of_a_goal_that_cannot_be_reached(recognition):
    values = recognition.results("yard", "robot", "(smash)", *walk(MIDDLE, NORTH_WEST)[:3])
    result = json.loads(values[-1])
    second, best = sorted(result["probabilities"].values())[-2:]
    assert result["scores"]["vase"] == -99
    assert views.agent(filled(recognition, values), ROBOT)["lead"] == pytest.approx(best - second)


def test_agents_that_serve_no_goal_are_counted_and_listed_until_they_do_or_are_forgotten(recognition):
    def flagged():
        listed = [row["agent"] for row in views.agents(board, {"unexplained": "1"})["agents"]]
        assert views.fleet(board, {})["models"][0]["unexplained"] == len(listed)
        return listed

    board = filled(recognition, [], max_agents=3)
    for agent, actions in (("idle", FIDGETING), ("lazy", FIDGETING), ("robot", life(20))):
        fed(board, recognition.results("yard", agent, *actions))
    assert flagged() == ["idle", "lazy"]
    fed(board, recognition.results("yard", "lazy", *life(40)))
    assert flagged() == ["idle"]
    fed(board, recognition.results("yard", "new", *life(1)))
    assert flagged() == []


@pytest.mark.parametrize("goal", [None, "vase", "south-east"])
def test_a_life_far_longer_than_its_trail_has_the_explanation_of_the_library(recognition, model, goal):
    observations = ["(smash)", *life(1001)]  # Only the first step tells that the vase is gone.
    board = filled(recognition, recognition.results("yard", "robot", *observations), trail_bytes=300)
    view = settled(board, ROBOT | {"goal": goal})
    assert (len(view["steps"]) < 8, view["complete"]) == (True, False)
    assert view["explanation"] == library_explanation(model, observations, goal)
    assert view["explanation"]["expected"] or goal == "vase" or view["result"]["reached"]


def test_the_explanation_keeps_up_with_every_kind_of_observation(recognition, model):
    observations = [
        *life(3),
        {"reset": True, "state": ["(at c40)"]},
        *walk((4, 0), (4, 2)),
        {"facts": ["(at c43)", "(not (at c42))", "(raining)"]},
        {"state": ["(at c44)", "(whole)"]},
        {"state": ["(at c44)", "(whole)"]},
        {"facts": ["(at c34)"]},
        *walk((2, 4), (0, 4)),
        {"reset": True},
        *life(3),
        {"reset": True, "state": ["(at c22)", "(whole)"]},
        *life(2),
    ]
    board = filled(recognition, [])
    for count, observation in enumerate(observations, start=1):
        fed(board, recognition.results("yard", "robot", observation))
        assert settled(board)["explanation"] == library_explanation(model, observations[:count]), observation


@pytest.mark.parametrize("kind", ["state", "facts"])
def test_whole_states_and_some_facts_are_told_apart_though_their_results_list_the_same_changes(
    recognition, model, kind
):
    jump = {"state": ["(at c00)"]} if kind == "state" else {"facts": ["(at c00)", "(not (at c22))", "(not (whole))"]}
    observations = [jump, *walk(NORTH_WEST, (0, 2))]
    view = settled(filled(recognition, recognition.results("yard", "robot", *observations)))
    assert view["explanation"] == library_explanation(model, observations)


def test_a_silent_agent_whose_trail_is_cut_keeps_its_explanation(recognition, model):
    observations = ["(smash)", *life(30)]
    board = filled(recognition, recognition.results("yard", "robot", *observations), trail_bytes=3000)
    fed(board, [value for agent in range(20) for value in recognition.results("yard", str(agent), *life(10))])
    board.trim_idle()
    view = settled(board)
    assert (view["complete"], view["explanation"]) == (False, library_explanation(model, observations))


def test_joined_midway_it_gives_no_reasons_until_its_steps_lead_to_the_workers_results(recognition, model):
    observations = life(201)
    values = recognition.results("yard", "robot", *observations)
    board = filled(recognition, values[100:103])
    assert (settled(board)["explanation"], settled(board)["no_explanation"]) == (None, "missing-steps")
    why, expected = settled(fed(board, values[103:]))["explanation"], library_explanation(model, observations)
    assert why["expected"] == expected["expected"]
    assert [(reason["fact"], reason["weight"]) for reason in why["supporting"]] == [
        (reason["fact"], pytest.approx(reason["weight"], abs=0.05)) for reason in expected["supporting"]
    ]


def test_a_missed_step_that_still_matters_leaves_no_reasons_until_a_reset(recognition):
    board = filled(recognition, recognition.results("yard", "robot", "(smash)", *life(100))[1:])
    assert settled(board)["no_explanation"] == "missing-steps"
    assert settled(fed(board, recognition.results("yard", "robot", {"reset": True}, *life(2))))["explanation"]


def test_with_no_time_for_replays_results_are_still_shown_and_no_reasons_are_made_up(recognition):
    values = recognition.results("yard", "robot", "(smash)", *life(100))
    view = settled(filled(recognition, values, replays=Replays(burst_seconds=0), trail_bytes=1000))
    assert (view["step"], view["explanation"], view["no_explanation"]) == (101, None, "missing-steps")


def test_checkpoints_stay_within_their_room_and_go_with_their_agents(recognition):
    values = [value for agent in range(30) for value in recognition.results("yard", str(agent), "(smash)", *life(30))]
    few = filled(recognition, values, max_agents=3, trail_bytes=600).replays.bytes
    assert 0 < few < filled(recognition, values, trail_bytes=600).replays.bytes / 8
    board = filled(recognition, values, replays=Replays(few, math.inf), trail_bytes=600)
    assert settled(board, {"model": "yard", "agent": "0"})["explanation"]
    for agent in range(30):
        settled(board, {"model": "yard", "agent": str(agent)})
        assert board.replays.bytes <= few


def test_a_checkpoint_is_carried_to_a_new_version_of_the_model(recognition, tmp_path):
    actions = life(300)
    board = filled(recognition, recognition.results("yard", "robot", "(smash)", *actions[:200]), trail_bytes=500)
    recognition.models["yard"] = yard_model(tmp_path, CORNERS | {"gate": (2, 4)})
    assert settled(board)["no_explanation"] == "other-version"
    view = settled(fed(board, recognition.results("yard", "robot", *actions[200:])), ROBOT | {"goal": "gate"})
    assert (view["result"]["remaining"]["vase"], view["explanation"]["goal"]) == (None, "gate")


def test_right_so_far_goes_by_the_goal_of_the_moment(recognition):
    trips = {"north-west": walk(MIDDLE, NORTH_WEST), "south-east": walk(NORTH_WEST, SOUTH_EAST)}
    truths = [Truth(done, len(plan), goal) for goal, plan in trips.items() for done in range(1, len(plan) + 1)]
    messages = [{"action": trips[truth.goal][truth.done - 1], "id": truth.as_id()} for truth in truths]
    values = recognition.results("yard", "robot", *messages)
    answers = [json.loads(value)["goals"] for value in values]
    right = [(truth.goal in goals) / len(goals) for truth, goals in zip(truths, answers, strict=True)]
    board = filled(recognition, values)
    accuracy = views.fleet(board, {})["models"][0]["accuracy"]
    assert (accuracy["results"], accuracy["right"]) == (12, pytest.approx(sum(right) / 12, abs=1e-4))
    assert (right[3], right[-1], views.agent(board, ROBOT)["true_goal"]) == (1, 1, "south-east")


odd = st.sampled_from([None, True, -1, 0, 2**40, 1e300, "x", [], [1], ["x", "y"], {}, {"x": None}, {"x": -1e300}])
fields = ["goals", "step", "scores", "probabilities", "reached", "remaining", "unexplained", "new_facts", "action"]


@given(st.dictionaries(st.sampled_from(fields), odd, max_size=2), st.sampled_from([None, *fields]), odd)
def test_whatever_is_on_the_topic_is_shown_or_counted_as_unreadable(model, changes, dropped, steps_left):
    recognition = Recognition(yard=model)
    first, second = recognition.results("yard", "robot", *life(2))
    result = json.loads(second)
    if not changes:
        result["remaining"] = dict.fromkeys(result["remaining"], steps_left)
    result = {field: value for field, value in (result | changes).items() if field != dropped}
    board = filled(recognition, [first, json.dumps(result).encode()], trail_bytes=100)
    assert board.tallies["yard"].results + views.status(board, {})["unreadable"] == 2
    for view in views.VIEWS.values():
        assert json.dumps(view(board, ROBOT), allow_nan=False)
