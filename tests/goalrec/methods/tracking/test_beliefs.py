"""Beliefs, mutexes and dead ends against the whole state space of random ADL tasks, as `World` executes them."""

from random import Random

import pytest

from goalrec.basics.names import negate
from goalrec.grounding.problem import Problem
from goalrec.grounding.world import World
from goalrec.methods.tracking.layout import Legend, positions_in
from goalrec.model.recipe import Recipe
from goalrec.recognition.step import advance
from tests.support import BRIEFCASE, FORMS, write_problem

FACTS = [f"(p{number})" for number in range(7)]


def random_task(folder, seed):
    """With negations, disjunctions, conditional effects, and derived facts that are recursive or negated."""
    random = Random(seed)

    def literals(atoms, most, least=1):
        chosen = random.sample(atoms, random.randint(least, most))
        return " ".join(atom if random.random() < 0.65 else f"(not {atom})" for atom in chosen)

    def condition(atoms=(*FACTS, "(d0)", "(d1)", "(d2)")):
        return f"({random.choice(['and', 'and', 'or'])} {literals(atoms, 2)})"

    def action(number):
        spent, made, *others = random.sample(FACTS, len(FACTS))
        effects = " ".join(f"(when {condition()} (and {literals(FACTS, 2)}))" for _ in range(random.choice([0, 0, 2])))
        needs = f"(and {spent} {condition() if random.random() < 0.5 else ''})"
        changes = f"(and (not {spent}) {made} {literals(others, 1, 0)} {effects})"
        return f"(:action a{number} :precondition {needs} :effect {changes})"

    derived = f"""(:derived (d0) (or {condition(FACTS)} (and (d1) {random.choice(FACTS)})))
     (:derived (d1) (and (d0) {condition(FACTS)})) (:derived (d2) {condition([*FACTS, "(d0)", "(d1)"])})"""
    domain = f"(define (domain d) (:predicates {' '.join(FACTS)}) {derived} {' '.join(map(action, range(10)))})"
    problem = f"(define (problem p) (:init {' '.join(random.sample(FACTS, 2))}))"
    return write_problem(folder, domain, problem, "".join(f"{condition()}\n" for _ in range(5)))


def states_from(world, start):
    found, remaining = {start}, [start]
    while remaining:
        state = remaining.pop()
        new = {world.after(state, action, world.test(state)) for action in world.applicable(state)} - found
        found |= new
        remaining += new
    return found


def check_against_the_world(source, seed):
    """Returns how many mutexes and dead ends there were to check."""
    problem, random = Problem(source), Random(seed)
    model, world = Recipe("tracking").model(problem)[0], World(problem.task.dynamics)
    task, mutexes, dead_ends = model.part.task, 0, 0
    names = [*task.facts, *[None] * len(task.helpers)]
    names += [names[negation.of] and negate(names[negation.of]) for negation in task.negations]
    for state in states_from(world, world.start):
        for name, runs in zip(names, model.part.mutexes, strict=True):
            if runs and world.test(state)((name,)):
                assert state.isdisjoint(f for a, b in zip(runs[::2], runs[1::2], strict=True) for f in task.facts[a:b])
                mutexes += 1

    def holding(state):
        return [
            n for n, goal in zip(model.goals, world.goals, strict=True) if goal is not None and world.test(state)(goal)
        ]

    agent, state = model.scorer.new_state(), world.start
    for _ in range(25):
        if not (options := world.applicable(state)):
            break
        before, state = state, world.after(state, action := random.choice(options), world.test(state))
        seen = ("action", world.instances[action].name) if random.random() < 0.7 else ("state", sorted(state))
        (result,) = advance(model, [(agent, seen)]).results()
        believed = Legend.decode(model.scorer.legend).fact_sets(agent.record)[0]
        assert {task.facts[fact] for fact in positions_in(believed)} == state
        assert result.reached == [goal for goal in holding(state) if goal not in holding(before)]
        assert [goal for goal, steps in result.remaining.items() if steps == 0] == holding(state)
        given_up = {goal for goal, steps in result.remaining.items() if steps is None}
        assert not any(given_up.intersection(holding(later)) for later in states_from(world, state))
        dead_ends += len(given_up - model.unreachable)
    return mutexes, dead_ends


@pytest.mark.slow
def test_in_random_tasks_beliefs_are_exact_and_no_mutex_or_dead_end_is_claimed_wrongly(tmp_path):
    counts = [check_against_the_world(random_task(tmp_path, seed), seed) for seed in range(120)]
    assert min(map(sum, zip(*counts, strict=True))) > 50


@pytest.mark.parametrize(
    "source",
    [BRIEFCASE, *(FORMS / "accepted" / name for name in ("conditional-effect", "existential", "two-actions-one-name"))],
    ids=lambda path: path.name,
)
def test_the_same_holds_in_written_domains(source):
    assert check_against_the_world(source, 0)[0] > 0


def test_any_observations_in_any_order_leave_a_sound_answer(tmp_path):
    for seed in range(40):
        model, random = Recipe("tracking").model(Problem(random_task(tmp_path, seed)))[0], Random(seed)
        agent, literals = model.scorer.new_state(), [*FACTS, *map(negate, FACTS)]
        told = [(random.choice(["state", "facts", "reset"]), random.sample(literals, 3)) for _ in range(60)]
        trace = random.sample([*told, *(("action", f"(a{random.randrange(10)})") for _ in range(140))], 200)
        for result in filter(None, advance(model, [(agent, each) for each in trace]).results()):
            open_goals = {goal for goal, steps in result.remaining.items() if steps is not None}
            assert result.goals
            assert not open_goals or open_goals.issuperset(result.goals)
            assert sum(result.probabilities.values()) == pytest.approx(1)
            assert 0 <= result.unexplained <= 1
