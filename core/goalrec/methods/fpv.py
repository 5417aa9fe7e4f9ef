"""FPV: fact probability vectors (equation 2) from supporter sets or from the user, scored by equations 3 to 5."""

from collections import Counter
from collections.abc import Iterator, Mapping
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from goalrec.errors import InputError, check_goal, did_you_mean, excerpt
from goalrec.estimate import Estimate
from goalrec.evidence import Evidence
from goalrec.names import fact_readings
from goalrec.planning_graph import RelaxedPlanningGraph
from goalrec.progress import Progress
from goalrec.rules import triggered
from goalrec.scoring import Scorer, narrowest, packed
from goalrec.supporters import SupporterSampler
from goalrec.task import Goal, Task

if TYPE_CHECKING:
    from goalrec.model import Model

MAX_SCALE = 1_000_000
"""Its square times the number of facts has to fit 64 bits, which holds up to nine million facts."""


def estimate(task: Task, samples: int, seed: int, progress: Progress) -> Estimate:
    """A fact's value is the share of the goal's supporter sets in which some action adds it."""
    facts, vectors = frozenset(task.facts), []
    for goal, sets in zip(task.goals, supporter_sets(task, samples, seed, progress), strict=True):
        counts = Counter(fact for _, added in sets for fact in added - task.initial)
        vectors.append(dict(counts) | _certain(goal, facts, samples))
    return Estimate(samples, vectors)


def supporter_sets(
    task: Task, samples: int, seed: int, progress: Progress
) -> Iterator[list[tuple[set[int], set[str]]]]:
    """For each goal, each set's actions and the facts that they add."""
    graph = RelaxedPlanningGraph(task.initial, task.actions, task.rules)
    sampler = SupporterSampler(graph, samples, seed)
    for done, goal in enumerate(task.goals, start=1):
        sets = [_with_adds(supporters, graph) for supporters in sampler.goal_supporters(goal.subgoals)]
        progress("sampling goals", done, len(task.goals))
        yield sets


def _with_adds(supporters: set[int], graph: RelaxedPlanningGraph) -> tuple[set[int], set[str]]:
    """What observing these actions would add, so also the conditional effects that they bring about in passing."""
    actions = {graph.action_of[index] for index in supporters}
    added = {fact for index in supporters | actions for fact in graph.operators[index].adds}
    effects = [effect for index in actions for effect in graph.operators[index].conditional]

    def holds(fact: str) -> bool:
        return fact in added or fact in graph.initial

    while effects and (more := set(triggered(effects, graph.rules, holds)) - added):
        added |= more
    return actions, added


def supplied(task: Task, probabilities: object, place: str) -> Estimate:
    """From `{goal: {fact: probability}}`. A fact that is left out has 0, or 1 if it is initial or the goal's."""
    if not isinstance(probabilities, Mapping):
        raise InputError(f'{place}: expected probabilities by goal and fact, such as {{"g0": {{"(at lab)": 0.5}}}}')
    names = [goal.name for goal in task.goals]
    for name in probabilities:
        check_goal(name, names, place)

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
    return Estimate(MAX_SCALE, vectors)


def _certain(goal: Goal, facts: frozenset[str], scale: int) -> dict[str, int]:
    return {fact: scale for fact in goal.subgoals if fact in facts}


class DistanceScorer(Scorer):
    """With probabilities k/N, N² times a goal's squared distance is an integer.

    A newly seen fact changes it by −k², or by +N² where k is 0.
    """

    def __init__(self, model: "Model") -> None:
        certain, initial = model.scale**2, list(model.initial)
        sum_type = narrowest(certain * max(1, len(model.facts)))
        squares = np.zeros((len(model.facts), len(model.vectors)), sum_type)
        squares[initial] = certain
        for column, vector in enumerate(model.vectors):
            squares[list(vector.facts), column] = np.array(vector.counts, np.int64) ** 2
        penalties = ((squares == 0) * sum_type.type(certain)).astype(sum_type, copy=False)
        start = squares.sum(axis=0) - squares[initial].sum(axis=0) + penalties[initial].sum(axis=0)
        self._start_length = np.sqrt(start, dtype=np.float64) / model.scale
        self.largest_score = len(model.facts) ** 0.5  # No distance is longer.
        changes = [packed(rise) - packed(fall) for rise, fall in zip(penalties, squares, strict=True)]
        super().__init__(model, Evidence(model), start.astype(sum_type), changes)

    def _scores(self, sums: NDArray[Any]) -> NDArray[np.float64]:
        scores: NDArray[np.float64] = self._start_length - np.sqrt(sums, dtype=np.float64) / self._model.scale
        return scores
