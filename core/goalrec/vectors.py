"""Fact probability vectors (equation 2), estimated from supporter sets or supplied by the user."""

from collections import Counter
from collections.abc import Mapping
from numbers import Real
from typing import NamedTuple

from goalrec.errors import InputError, did_you_mean, excerpt
from goalrec.model import MAX_SCALE
from goalrec.names import fact_readings
from goalrec.planning_graph import RelaxedPlanningGraph
from goalrec.progress import Progress
from goalrec.rules import triggered
from goalrec.supporters import SupporterSampler
from goalrec.task import Goal, Task


class Vectors(NamedTuple):
    scale: int
    counts: list[dict[str, int]]
    """For each goal, a fact's probability times `scale`. An absent fact has 0, or 1 if it is initial."""


def sample_vectors(task: Task, samples: int, seed: int, progress: Progress) -> Vectors:
    """A fact's value is the share of the goal's supporter sets in which some action adds it."""
    graph = RelaxedPlanningGraph(task.initial, task.actions, task.rules)
    sampler = SupporterSampler(graph, samples, seed)
    facts = frozenset(task.facts)
    vectors = []
    for goal in task.goals:
        counts = Counter[str]()
        for supporters in sampler.goal_supporters(goal.subgoals):
            counts.update(_added_by(supporters, graph) - task.initial)
        vectors.append(dict(counts) | _certain(goal, facts, samples))
        progress("sampling goals", len(vectors), len(task.goals))
    return Vectors(samples, vectors)


def _added_by(supporters: set[int], graph: RelaxedPlanningGraph) -> set[str]:
    """What observing these actions would add, so also the conditional effects that they bring about in passing."""
    actions = {graph.action_of[index] for index in supporters}
    added = {fact for index in supporters | actions for fact in graph.operators[index].adds}
    effects = [effect for index in actions for effect in graph.operators[index].conditional]

    def holds(fact: str) -> bool:
        return fact in added or fact in graph.initial

    while effects and (more := set(triggered(effects, graph.rules, holds)) - added):
        added |= more
    return added


def supplied_vectors(task: Task, probabilities: object, place: str) -> Vectors:
    """From `{goal: {fact: probability}}`. A fact that is left out has 0, or 1 if it is initial or the goal's."""
    if not isinstance(probabilities, Mapping):
        raise InputError(f'{place}: expected probabilities by goal and fact, such as {{"g0": {{"(at lab)": 0.5}}}}')
    names = [goal.name for goal in task.goals]
    for name in probabilities:
        if name not in names:
            raise InputError(f"{place}: unknown goal '{excerpt(str(name))}'.{did_you_mean(str(name), names)}")

    facts, static = frozenset(task.facts), frozenset(task.static)
    vectors = []
    for goal in task.goals:
        given, where = probabilities.get(goal.name), f"{place}: goal '{goal.name}'"
        if not isinstance(given, Mapping):
            raise InputError(f'{where} needs its facts\' probabilities, such as {{"(at lab)": 0.5}}')
        counts: dict[str, int] = {}
        for text, value in given.items():
            readings = list(fact_readings(str(text)))
            fact = next((reading for reading in readings if reading in facts or reading in static), readings[0])
            if isinstance(value, bool) or not isinstance(value, Real) or value < 0 or not value <= 1:
                raise InputError(f"{where}: {fact} has {excerpt(repr(value))}; expected a number from 0 to 1")
            if fact in counts:
                raise InputError(f"{where}: {fact} is listed twice")
            if fact in facts:
                # Equation 4 sets zero apart, so a small probability must not be rounded down to it.
                counts[fact] = max(1, round(float(value) * MAX_SCALE)) if value else 0
            elif value and fact not in static:
                raise InputError(f"{where}: {excerpt(fact)} can never become true.{did_you_mean(fact, facts)}")
        vectors.append(_certain(goal, facts, MAX_SCALE) | counts)
    return Vectors(MAX_SCALE, vectors)


def _certain(goal: Goal, facts: frozenset[str], scale: int) -> dict[str, int]:
    return {fact: scale for fact in goal.subgoals if fact in facts}
