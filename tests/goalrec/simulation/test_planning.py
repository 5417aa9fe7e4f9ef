from itertools import pairwise, product
from random import Random

import pytest

from goalrec.grounding.problem import Problem
from goalrec.grounding.world import World
from goalrec.simulation.best_first import greedy_search
from goalrec.simulation.portfolio import Portfolio
from goalrec.simulation.relaxed_plans import Heuristic
from goalrec.simulation.search import finish, limited, race
from goalrec.simulation.shortening import shortened
from goalrec.simulation.state_space import StateSpace
from tests.goalrec.grounding.adl_problems import AdlProblem
from tests.support import CASES, GRID, write_problem

BLOCKS = """(define (domain blocks) (:predicates (on ?a ?b) (table ?a) (clear ?a) (held ?a) (empty))
  (:action lift :parameters (?a) :precondition (and (table ?a) (clear ?a) (empty))
    :effect (and (held ?a) (not (table ?a)) (not (clear ?a)) (not (empty))))
  (:action drop :parameters (?a) :precondition (held ?a) :effect (and (not (held ?a)) (table ?a) (clear ?a) (empty)))
  (:action stack :parameters (?a ?b) :precondition (and (held ?a) (clear ?b))
    :effect (and (not (held ?a)) (not (clear ?b)) (on ?a ?b) (clear ?a) (empty)))
  (:action unstack :parameters (?a ?b) :precondition (and (on ?a ?b) (clear ?a) (empty))
    :effect (and (held ?a) (clear ?b) (not (on ?a ?b)) (not (clear ?a)) (not (empty)))))"""
TOUR = """(define (domain tour) (:predicates (at ?a) (seen ?a) (next ?a ?b))
  (:action go :parameters (?a ?b) :precondition (and (at ?a) (next ?a ?b))
    :effect (and (at ?b) (seen ?b) (not (at ?a)))))"""


def written(folder, domain, name, objects, facts, goal):
    problem = f"(define (problem p) (:domain {name}) (:objects {' '.join(objects)}) (:init {' '.join(facts)}))"
    return write_problem(folder, domain, problem, ", ".join(goal))


def tower(folder):
    """One tower of 25 blocks, to be rebuilt in another order."""
    then, now = (Random(seed).sample([f"b{n}" for n in range(25)], 25) for seed in (0, 1))
    facts = [f"(clear {then[0]}) (table {then[-1]}) (empty)", *(f"(on {a} {b})" for a, b in pairwise(then))]
    return written(folder, BLOCKS, "blocks", then, facts, [f"(on {a} {b})" for a, b in pairwise(now)])


def tour(folder):
    """Every cell of a square is to be visited."""
    cells = {(x, y): f"c{x}-{y}" for x, y in product(range(14), repeat=2)}
    ways = [f"(next {cells[a]} {cells[b]})" for a in cells for b in cells if abs(a[0] - b[0]) + abs(a[1] - b[1]) == 1]
    return written(folder, TOUR, "tour", cells.values(), ["(at c7-7)", *ways], [f"(seen {c})" for c in cells.values()])


def assert_valid(task, plan):
    world = World(task.dynamics)
    end, executed = world.execute(world.start, plan)
    assert executed == plan
    assert world.test(end)(world.goals[0])


@pytest.mark.slow
@pytest.mark.parametrize("make", [tower, tour])
def test_a_problem_on_which_greedy_search_is_stuck_is_solved(tmp_path, make):
    task = Problem(make(tmp_path)).task
    portfolio, goal, effort = Portfolio(task), task.dynamics.goals[0], 1_500_000
    space, relaxed = portfolio.space, portfolio.relaxed
    random = Random(0)
    heuristic = Heuristic(relaxed, goal, relaxed.with_rules([1 + random.random() for _ in relaxed.action_of]))
    assert finish(limited(greedy_search(space, space.start, heuristic), effort))[0] is None
    assert_valid(task, finish(limited(portfolio.any_plan(space.start, heuristic), effort))[0])


@pytest.mark.slow
def test_a_sliding_puzzle_of_24_tiles_is_solved_within_the_default_effort():
    task = Problem(CASES / "simulator-no-plan").task
    portfolio = Portfolio(task)
    search = portfolio.cheap_plan(portfolio.space.start, task.dynamics.goals[0], Random(0))
    assert_valid(task, finish(limited(search, 6_000_000))[0])


@pytest.mark.slow
def test_bit_sets_follow_an_independent_interpreter_through_adl_and_derived_facts(tmp_path):
    steps = 0
    for seed in range(60):
        problem, random = AdlProblem(seed), Random(seed)
        task = Problem(problem.write(tmp_path)).task
        space = StateSpace(task.dynamics)
        state, real = space.start, problem.start()
        for _ in range(8):
            following = {name: after for name, after in problem.successors(real) if after != real}
            own = {space.instances[action].name: space.after(state, action) for action in space.applicable(state)}
            assert {name for name, after in own.items() if after != state} == following.keys(), seed
            if following:
                name = random.choice(sorted(following))
                state, real, steps = own[name], following[name], steps + 1
                assert set(space.facts(state)) == real.difference(task.static), seed
    assert steps > 100


def test_a_plan_loses_a_needless_excursion():
    task = Problem(GRID).task
    space, number = StateSpace(task.dynamics), {action.name: n for n, action in enumerate(task.actions)}
    plan = [number[f"(m c{a} c{b})"] for a, b in pairwise([23, 24, 23, 18, 13, 8, 3, 2, 1])]
    assert finish(shortened(space, space.start, plan, space.condition(task.dynamics.goals[0])))[0] == plan[2:]


def test_a_race_is_won_by_the_least_effort_and_not_by_the_fewest_pieces():
    def search(pieces, effort):
        yield from [effort] * pieces
        return [effort]

    assert finish(race(search(3, 100), search(50, 1)))[0] == [1]
    assert finish(limited(search(50, 1), 20)) == (None, 20)
