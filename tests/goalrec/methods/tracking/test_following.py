"""What `tracking` says of agents in cases where the answer is plain."""

import json

import pytest

import goalrec
from goalrec.basics.observation import observation_from
from tests.goalrec.methods.small_worlds import KINDS, SmallWorld
from tests.goalrec.methods.tracking.corridors import corridor, follow, moves
from tests.support import CASES, WAREHOUSE, goalstream, json_lines, trace_of, write_problem

ENDS = {"west": 0, "east": 20}
TOLL = """(define (domain toll) (:requirements :action-costs) (:predicates (at ?c) (way ?c ?d))
 (:functions (fee ?c ?d) (total-cost))
 (:action go :parameters (?c ?d) :precondition (and (at ?c) (way ?c ?d))
  :effect (and (not (at ?c)) (at ?d) (increase (total-cost) (fee ?c ?d)))))"""
TOWER = """(define (domain tower) (:predicates (on ?a ?b) (down ?a) (clear ?a) (held ?a) (free))
 (:action lift :parameters (?a) :precondition (and (free) (clear ?a) (down ?a))
  :effect (and (held ?a) (not (free)) (not (clear ?a)) (not (down ?a))))
 (:action drop :parameters (?a) :precondition (held ?a) :effect (and (free) (clear ?a) (down ?a) (not (held ?a))))
 (:action put :parameters (?a ?b) :precondition (and (held ?a) (clear ?b))
  :effect (and (on ?a ?b) (free) (clear ?a) (not (held ?a)) (not (clear ?b))))
 (:action take :parameters (?a ?b) :precondition (and (free) (clear ?a) (on ?a ?b))
  :effect (and (held ?a) (clear ?b) (not (free)) (not (clear ?a)) (not (on ?a ?b)))))"""
BLOCKS = """(define (problem p) (:objects a b c)
 (:init (free) (down a) (down b) (down c) (clear a) (clear b) (clear c)))"""


@pytest.fixture
def agent(tmp_path):
    return corridor(tmp_path, ENDS).recognizer()


def test_an_agent_is_followed_from_goal_to_goal_with_no_reset(agent):
    results = follow(agent, moves(10, 20, 0, 20))
    assert [result.goals for result in results] == [["east"]] * 10 + [["west"]] * 20 + [["east"]] * 20
    assert {r.step: r.reached for r in results if r.reached} == {10: ["east"], 30: ["west"], 50: ["east"]}
    assert [results[at].remaining for at in (0, 9)] == [{"west": 11, "east": 9}, {"west": 20, "east": 0}]
    assert max(result.unexplained for result in results) < 0.5


def test_a_dropped_goal_is_noticed_within_two_steps_however_long_it_was_pursued(tmp_path):
    agent = corridor(tmp_path, {"west": 0, "east": 69}).recognizer()
    assert follow(agent, moves(10, 65))[-1].probabilities["east"] > 0.95
    assert follow(agent, moves(65, 63))[-1].goals == ["west"]


@pytest.mark.parametrize("seen", [1, 2, 3, 5], ids="every {}".format)
def test_a_near_goal_on_the_way_to_a_far_one_is_no_confident_answer(tmp_path, seen):
    agent = corridor(tmp_path, {"back": 0, "near": 35, "far": 69}).recognizer()
    results = follow(agent, moves(10, 30)[seen - 1 :: seen])
    assert max(result.probabilities["near"] for result in results) < 0.8
    assert follow(agent, moves(30, 50)[seen - 1 :: seen])[-1].goals == ["far"]


def test_goals_that_the_steps_suit_equally_tie_exactly(tmp_path):
    source = write_problem(tmp_path, TOWER, BLOCKS, "onto-b: (on a b)\nonto-c: (on a c)\nother: (on b c)")
    assert goalrec.compile_model(source, "tracking").recognizer().observe("(lift a)").goals == ["onto-b", "onto-c"]


def test_a_subgoal_that_would_have_to_be_undone_speaks_less_for_its_goal(tmp_path):
    source = write_problem(tmp_path, TOWER, BLOCKS, "b-on-c: (on a b), (on b c)\nc-on-a: (on a b), (on c a)")
    agent = goalrec.compile_model(source, "tracking").recognizer()
    assert follow(agent, ["(lift a)", "(put a b)"])[-1].goals == ["c-on-a"]


@pytest.mark.parametrize(
    ("case", "goal"),
    [("plans-start-goal-wins", "gate"), ("subset-beats-whole", "whole"), ("impossible-goal-ties", "mug")],
)
def test_the_small_cases_end_on_their_goal_and_are_explained(case, goal):
    results = follow(goalrec.compile_model(CASES / case, "tracking").recognizer(), trace_of(CASES / case))
    assert results[-1].goals == [goal]
    assert max(result.unexplained for result in results) < 0.5


@pytest.mark.parametrize("kind", KINDS)
def test_in_a_life_of_shortest_paths_each_goal_is_reached_and_no_step_is_unexplained(kind, tmp_path):
    world = SmallWorld(kind, 22, seed=1)
    agent = goalrec.compile_model(world.write(tmp_path), "tracking").recognizer()
    for goal, path in world.life(12):
        results = follow(agent, path)
        assert results[-1].reached == [goal]
        assert max(result.unexplained for result in results) < 0.5


def test_a_reset_with_a_state_starts_the_episode_there(agent):
    follow(agent, moves(10, 5))
    start = agent.reset(state=["(at c30)", "(way c1 c2)", "(no such fact)"])
    assert (start.step, start.remaining, start.ignored) == (0, {"west": 30, "east": 10}, ["(no such fact)"])
    assert (start.probabilities, start.reached) == ({"west": 0.5, "east": 0.5}, [])
    assert agent.observe("(go c30 c29)").remaining == {"west": 29, "east": 9}
    assert agent.reset(state=["(at c20)"]).goals == ["west"]  # The other holds already.


@pytest.mark.parametrize("method", ["fpv", "landmarks"])
def test_under_other_methods_a_reset_with_a_state_is_a_reset_and_then_that_state(method):
    model, state = goalrec.compile_model(WAREHOUSE, method), ["(at receiving)", "(carrying paper)"]
    at_once, in_turn = model.recognizer(), model.recognizer()
    follow(at_once, trace_of(WAREHOUSE))
    result = at_once.reset(state=state)
    assert result == in_turn.observe(state=state)
    assert (result.reached, result.remaining, result.unexplained) == (None, None, None)


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        ({"reset": True, "state": "(at c1)"}, "'state' must be a list"),
        ({"reset": 1, "state": []}, "'reset' must be true"),
        ({"reset": True, "facts": []}, "both given"),
        ({"reset": True, "state": [], "action": "(a)"}, "both given"),
        ({"reset": True, "state": [], "facts": []}, "both given"),
    ],
)
def test_a_reset_takes_a_state_and_nothing_else(message, cause):
    with pytest.raises(goalrec.InputError, match=cause):
        observation_from(message)


def test_an_agent_that_starts_anywhere_is_found_from_its_actions(agent):
    results = follow(agent, moves(19, 15))
    assert results[0].remaining == {"west": 18, "east": 2}
    assert results[-1].goals == ["west"]


def test_states_facts_and_actions_mix_and_are_equal_evidence(tmp_path):
    model, cells = corridor(tmp_path, ENDS), [*range(11, 21), *range(19, 12, -1)]
    by_action, mixed = follow(model.recognizer(), moves(10, 20, 13)), model.recognizer()
    for cell, action, expected in zip(cells, moves(10, 20, 13), by_action, strict=True):
        observation = [{"action": action}, {"state": [f"(at c{cell})"]}, {"facts": [f"AT c{cell}"]}][cell % 3]
        assert mixed.observe(**observation) == expected


def test_saying_the_same_again_is_no_new_evidence(agent):
    first = follow(agent, moves(10, 20))[-1]
    repeats = [agent.observe(state=["(at c20)"]) for _ in range(50)]
    repeats += [agent.observe("(go c19 c20)"), agent.observe(facts=["(at c20)", "(not (at c3))"])]
    assert first.reached == ["east"]
    assert {(r.scores["east"], r.unexplained, len(r.reached)) for r in repeats} == {
        (first.scores["east"], first.unexplained, 0)
    }


def test_a_spurious_action_is_taken_back_by_the_next(agent):
    follow(agent, moves(10, 14))
    agent.observe("(go c3 c2)")
    result = follow(agent, moves(14, 16))[-1]
    assert (result.goals, result.remaining) == (["east"], {"west": 16, "east": 4})


def test_a_block_that_leaves_the_hand_unseen_makes_no_goal_unreachable(tmp_path):
    source = write_problem(tmp_path, TOWER, BLOCKS, "first: (on a b)\nsecond: (on b c)")
    agent = goalrec.compile_model(source, "tracking").recognizer()
    agent.observe("(lift a)")
    assert None not in agent.observe(facts=["(not (held a))", "(not (clear b))", "(not (down c))"]).remaining.values()


def test_a_goal_behind_a_one_way_door_has_no_steps_left_and_is_not_recognized(tmp_path):
    agent = corridor(tmp_path, ENDS, one_way=[22]).recognizer()
    last = follow(corridor(tmp_path, ENDS, one_way=[12]).recognizer(), moves(10, 16, 12))[-1]
    assert (last.goals, last.remaining, last.probabilities["west"]) == (["east"], {"west": None, "east": 8}, 0)
    hopeless = follow(agent, moves(10, 23))[-1]
    assert hopeless.remaining == {"west": None, "east": None}
    assert hopeless.goals
    assert agent.observe(state=["(at c5)"]).remaining == {"west": 5, "east": 15}


def test_a_goal_whose_conditions_exclude_each_other_is_known_to_be_unreachable(tmp_path, caplog):
    source = write_problem(tmp_path, TOWER, BLOCKS, "loop: (on a b), (held a)\nplain: (on b c)")
    result = goalrec.compile_model(source, "tracking").recognizer().observe("(lift a)")
    assert (result.goals, result.remaining["loop"]) == (["plain"], None)
    assert "no plan reaches loop" in caplog.text


@pytest.mark.parametrize("stops", [(10, 11, 10, 11, 10, 11, 10, 11, 10), (10, 25)], ids=["dithering", "elsewhere"])
def test_steps_that_serve_no_goal_are_unexplained_until_they_serve_one_again(tmp_path, stops):
    agent = corridor(tmp_path, {"west": 0, "east": 14}).recognizer()
    assert agent.reset().unexplained < 0.25
    last = follow(agent, moves(*stops))[-1]
    assert last.unexplained > 0.5
    assert last.goals
    assert follow(agent, moves(stops[-1], 0))[-1].unexplained < 0.5


def test_priors_are_the_first_answer_and_count_again_at_each_new_goal(tmp_path):
    goals, priors = {"west": 0, "east": 20, "far": 30}, {"west": 1, "east": 1, "far": 18}
    agent = corridor(tmp_path, goals, priors=priors).recognizer()
    assert agent.reset().probabilities == pytest.approx({"west": 0.05, "east": 0.05, "far": 0.9}, abs=1e-6)
    assert follow(agent, moves(10, 0, 5))[-1].goals == ["far"]
    assert follow(corridor(tmp_path, goals).recognizer(), moves(10, 0, 5))[-1].goals == ["east"]


@pytest.mark.parametrize(("toll", "goal", "steps"), [(1, "park", 2), (50, "mall", 2)])
def test_an_agent_is_expected_to_take_the_cheapest_way(tmp_path, toll, goal, steps):
    fees = {"home mall": toll, "home a": 1, "a b": 1, "b mall": 1, "a c": 1, "c park": 1, "home park": 6 - toll // 10}
    init = " ".join(f"(way {way}) (= (fee {way}) {fee})" for way, fee in fees.items())
    problem = f"(define (problem p) (:objects home a b c mall park) (:init (at home) {init}))"
    source = write_problem(tmp_path, TOLL, problem, "mall: (at mall)\npark: (at park)")
    result = goalrec.compile_model(source, "tracking").recognizer().observe("(go home a)")
    assert (result.goals, result.remaining[goal]) == ([goal], steps)


def test_an_explanation_names_recent_steps_on_both_sides_and_the_next_one(agent):
    follow(agent, moves(10, 20, 18))
    agent.observe(facts=["(at c17)"])
    why = agent.explain(top=8)
    assert (why.goal, why.expected) == ("west", ["(go c17 c16)"])
    assert {reason.fact for reason in why.supporting} == {"did (go c20 c19)", "did (go c19 c18)", "(at c17)"}
    assert {reason.fact for reason in why.opposing} == {f"did {action}" for action in moves(15, 20)}
    assert {(reason.probability, reason.others) for reason in why.supporting} == {(1, 0)}
    assert agent.explain("east").expected == ["(go c17 c18)"]
    agent.reset()
    assert agent.explain().supporting == []


@pytest.mark.parametrize("kept", [6, 2])
def test_the_messages_say_what_the_library_says(kept):
    agent = goalrec.compile_model(WAREHOUSE, "tracking").recognizer()
    lines = [json.dumps({"reset": True, "state": []}), '{"reset": true}', *trace_of(WAREHOUSE)]
    expected = [agent.reset(state=[]), agent.reset(), *follow(agent, trace_of(WAREHOUSE))]
    arguments = "recognize", WAREHOUSE, "--method", "tracking", "--json", "--obs", "-", "--max-scores", kept
    messages = json_lines(goalstream(*arguments, stdin="\n".join(lines)).stdout)
    assert None in messages[0]["remaining"].values()
    for message, result in zip(messages, expected, strict=True):
        assert (message["goals"], message["reached"]) == (result.goals, result.reached)
        assert message["remaining"] == {goal: result.remaining[goal] for goal in message["scores"]}
        assert message["unexplained"] == pytest.approx(result.unexplained, abs=1e-6)
        assert len(message["scores"]) == kept
