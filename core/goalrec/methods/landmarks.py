"""The goal-completion heuristic of Pereira, Oren and Meneguzzi, over fact landmarks (docs/methods.md)."""

from collections import defaultdict, deque
from collections.abc import Iterator
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from goalrec.estimate import Estimate
from goalrec.evidence import Evidence
from goalrec.planning_graph import RelaxedPlanningGraph
from goalrec.scoring import Scorer, narrowest, packed
from goalrec.task import Task

if TYPE_CHECKING:
    from goalrec.model import Model

SCALE = 10**12
"""So fine that goals which are equally complete still tie after rounding."""


def estimate(task: Task) -> Estimate:
    """A fact's value is what it adds to the mean, over the subgoals, of the share of their landmarks that is seen."""
    graph = RelaxedPlanningGraph(task.initial, task.actions, task.rules)
    # In the order in which they are reached, so that a fact comes after its landmarks.
    facts = [*sorted(task.initial), *(fact for fact in graph.first_supporters if fact not in task.rules)]
    landmarks, known = _landmarks(graph, facts), frozenset(task.facts)

    vectors = []
    for goal in task.goals:
        sets = [
            [facts[bit] for bit in _bits(landmarks[subgoal])] if subgoal in landmarks else [subgoal]
            for subgoal in goal.subgoals
            if landmarks.get(subgoal) or subgoal in known
        ]
        shares = defaultdict[str, Fraction](Fraction)
        for own in sets:
            for fact in own:
                shares[fact] += Fraction(1, len(own) * len(sets))
        vectors.append({fact: round(SCALE * share) for fact, share in shares.items()})

    implied = {}
    for fact in sorted({fact for vector in vectors for fact in vector if fact in landmarks} - task.initial):
        # Only the nearest: the others follow from those.
        earlier, remaining = [], landmarks[fact] ^ 1 << landmarks[fact].bit_length() - 1
        while remaining.bit_length() > len(task.initial):
            earlier.append(facts[remaining.bit_length() - 1])
            remaining &= ~landmarks[earlier[-1]]
        if earlier:
            implied[fact] = earlier
    return Estimate(SCALE, vectors, implied=implied, counts_preconditions=True)


def _landmarks(graph: RelaxedPlanningGraph, facts: list[str]) -> dict[str, int]:
    """For each reachable fact or helper, a bit for each fact that every relaxed plan to it needs.

    Those are itself, and what all of its achievers need (Zhu and Givan's propagation).
    """
    position = {fact: at for at, fact in enumerate(facts)}
    found = {atom: 1 << position[atom] if atom in position else 0 for atom in graph.initial}
    users = defaultdict[str, list[int]](list)
    for index in graph.reachable_operators:
        for atom in graph.operators[index].preconditions:
            users[atom].append(index)

    queue, queued = deque(graph.reachable_operators), set(graph.reachable_operators)
    while queue:
        queued.remove(index := queue.popleft())
        needed = 0
        for atom in graph.operators[index].preconditions:
            needed |= found[atom]
        for atom in graph.operators[index].adds:
            if atom in graph.initial:
                continue
            through_this = needed | 1 << position[atom] if atom in position else needed
            if (narrowed := found.get(atom, through_this) & through_this) != found.get(atom):
                found[atom] = narrowed
                queue += (again := [user for user in dict.fromkeys(users[atom]) if user not in queued])
                queued.update(again)
    return found


def _bits(number: int) -> Iterator[int]:
    while number:
        yield (highest := number.bit_length() - 1)
        number ^= 1 << highest


class CompletionScorer(Scorer):
    def __init__(self, model: "Model") -> None:
        largest = max(sum(vector.counts) for vector in model.vectors)
        self.largest_score = largest / model.scale
        values = np.zeros((len(model.facts), len(model.vectors)), narrowest(largest))
        for column, vector in enumerate(model.vectors):
            values[list(vector.facts), column] = vector.counts
        start = values[list(model.initial)].sum(axis=0).astype(values.dtype)
        super().__init__(model, Evidence(model, model.implied), start, list(map(packed, values)))

    def _scores(self, sums: NDArray[Any]) -> NDArray[np.float64]:
        return sums.astype(np.float64) / self._model.scale
