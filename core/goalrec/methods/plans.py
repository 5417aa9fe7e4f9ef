"""Vectors from real, varied plans, scored by likelihood (docs/methods.md)."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from goalrec.estimate import Estimate
from goalrec.evidence import Evidence
from goalrec.methods.fpv import supporter_sets
from goalrec.progress import Progress
from goalrec.scoring import Scorer, narrowest, packed
from goalrec.task import Task
from goalrec.world import World

if TYPE_CHECKING:
    from goalrec.model import Model

SCALE = 10_000
# All were chosen on eight of the public benchmark's domains. benchmarks/fit.py fits the weights and the damping.
REAL_SHARE = 0.85
THRIFT = 3
"""A plan that is a third longer than the shortest counts 1/e as much."""
PARAMETERS = {
    "fact_floor": 0.02,
    "action_floor": 0.01,
    # For each kind of feature: the weight of its likelihood, and of the size of the goal's vector.
    "fact_weight": 0.27,
    "fact_size": 0.79,
    "told_weight": 0.88,
    "told_size": 0.64,
    "action_weight": 0.87,
    "action_size": 0.6,
    "damping": 0.21,
}
_KINDS = ("fact", "told", "action")
_LEAST_SCORE = -999


def estimate(
    task: Task, plans: Sequence[Sequence[Sequence[int]]], samples: int, seed: int, progress: Progress
) -> Estimate:
    """How often each fact and action occurs in a goal's plans, blended with its relaxed plans."""
    assert task.dynamics is not None
    world, facts = World(task.dynamics), frozenset(task.facts) - task.initial
    by_fact, by_action = [], []
    for goal, own, relaxed in zip(task.goals, plans, supporter_sets(task, samples, seed, progress), strict=True):
        shortest = max(1, min(map(len, own), default=0))
        weights = [math.exp(-THRIFT * (len(plan) / shortest - 1)) for plan in own]
        shares = [REAL_SHARE * weight / sum(weights) for weight in weights]
        shares += [(1 - sum(shares)) / samples] * samples
        fact_shares, action_shares = defaultdict[str, float](float), defaultdict[str, float](float)
        for share, (actions, added) in zip(shares, [*((p, world.shown_by(p)) for p in own), *relaxed], strict=True):
            for fact in added & facts:
                fact_shares[fact] += share
            for name in {task.actions[action].name for action in actions}:
                action_shares[name] += share
        by_fact.append(_counts(fact_shares) | dict.fromkeys(facts.intersection(goal.subgoals), SCALE))
        by_action.append(_counts(action_shares))
    return Estimate(SCALE, by_fact, action_counts=by_action, parameters=PARAMETERS)


def _counts(shares: Mapping[str, float]) -> dict[str, int]:
    return {name: count for name, share in shares.items() if (count := round(SCALE * share))}


class LikelihoodScorer(Scorer):
    """Its features are the facts, the facts again for when they are told and not inferred, and the actions.

    The sums are each goal's likelihood terms, and then how many features of each kind have been seen.
    """

    gives_probabilities = True
    largest_score = -_LEAST_SCORE

    def __init__(self, model: "Model") -> None:
        given, facts, goals = model.parameters, len(model.facts), len(model.vectors)
        self._actions = list(model.actions)
        by_fact = defaultdict[int, list[tuple[int, int]]](list)
        for goal, vector in enumerate(model.vectors):
            for fact, count in zip(vector.facts, vector.counts, strict=True):
                by_fact[fact].append((goal, count))
        fact_rows: list[Sequence[tuple[int, int]]] = [by_fact.get(fact, ()) for fact in range(facts)]
        action_rows: list[Sequence[tuple[int, int]]] = [model.action_counts.get(name, ()) for name in self._actions]
        rows = fact_rows, fact_rows, action_rows
        floors = [model.scale * given[name] for name in ("fact_floor", "fact_floor", "action_floor")]
        weights = [SCALE * given[f"{kind}_weight"] for kind in _KINDS]
        features = 2 * facts + len(self._actions)
        sum_type = narrowest(math.ceil(features * (1 + max(weights) * math.log1p(model.scale / min(floors)))) + 1)

        changes, sizes = [], np.zeros((len(_KINDS), goals))
        for kind, (table, floor, weight) in enumerate(zip(rows, floors, weights, strict=True)):
            counted = np.zeros(goals + len(_KINDS), sum_type)
            counted[goals + kind] = 1
            in_no_plan, totals = packed(counted), Counter[int]()
            for row in table:
                change = counted.copy()
                for goal, count in row:
                    change[goal] = round(weight * math.log1p(count / floor))
                    totals[goal] += count
                changes.append(packed(change) if row else in_no_plan)
            sizes[kind] = [given[f"{_KINDS[kind]}_size"] * math.log1p(totals[g] / model.scale) for g in range(goals)]
        self._sizes, self._damping = sizes, given["damping"]
        self._log_priors = np.log(model.priors) if model.priors else np.zeros(goals)

        told = {fact: (facts + fact,) for fact in range(facts)}
        evidence = Evidence(model, told, {name: 2 * facts + at for at, name in enumerate(self._actions)})
        super().__init__(model, evidence, np.zeros(goals + len(_KINDS), sum_type), changes)

    def _scores(self, sums: NDArray[Any]) -> NDArray[np.float64]:
        goals = len(self.goals)
        facts, told, actions = (sums[:, goals + kind, None].astype(np.float64) for kind in range(len(_KINDS)))
        # No matrix product: its rounding may depend on the size of the batch.
        scores: NDArray[np.float64] = sums[:, :goals] / SCALE
        for seen, size in zip((facts, told, actions), self._sizes, strict=True):
            scores -= seen * size
        # An agent's observations are far from independent, so each further one counts for less.
        scores *= (1 + told + actions) ** -self._damping
        scores += self._log_priors
        scores -= scores.max(axis=1, keepdims=True)
        scores -= np.log(np.exp(scores).sum(axis=1, keepdims=True))
        return np.maximum(scores, _LEAST_SCORE, out=scores)

    def label(self, position: int) -> str:
        action = self._action_at(position)
        return super().label(position % len(self._model.facts)) if action is None else f"did {action}"

    def values(self, position: int) -> list[float]:
        if (action := self._action_at(position)) is None:
            return super().values(position % len(self._model.facts))
        counts = dict(self._model.action_counts.get(action, ()))
        return [counts.get(goal, 0) / self._model.scale for goal in range(len(self.goals))]

    def _action_at(self, position: int) -> str | None:
        at = position - 2 * len(self._model.facts)
        return self._actions[at] if at >= 0 else None

    def _feature_names(self) -> Iterable[str]:
        facts = self._model.facts
        return chain(facts, (f"told {fact}" for fact in facts), (f"did {name}" for name in self._actions))
