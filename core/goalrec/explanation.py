"""Which of the facts that an agent has shown speak for a goal, and which against it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from goalrec.errors import InputError, check_goal
from goalrec.relaxed_state import RelaxedState

if TYPE_CHECKING:
    from goalrec.model import Model

_NEGLIGIBLE = 1e-6


@dataclass(frozen=True, slots=True)
class Reason:
    fact: str
    """Under the method `plans` it may also be an action, as in "did (move hall store)"."""
    weight: float
    """How much of the goal's lead over the mean score of the others would go if this one fact had not been seen."""
    probability: float
    """Of seeing the fact on the way to the goal."""
    others: float
    """The same, as a mean over the other goals."""


@dataclass(frozen=True, slots=True)
class Explanation:
    goal: str
    supporting: list[Reason]
    """The weightiest first, as in `opposing`."""
    opposing: list[Reason]


def explain(model: "Model", state: RelaxedState, goal: str | None, top: int) -> Explanation:
    """For `goal`, or else for the first of the recognized goals."""
    scorer = model.scorer
    if goal is not None:
        check_goal(goal, scorer.goals)
    if not isinstance(top, int) or top < 0:
        raise InputError(f"top must be a whole number from 0, not {top!r}")
    features: dict[str, list[int]] = {}
    for position in state.positions():
        features.setdefault(scorer.label(position), []).append(position)
    names = list(features)
    scores = scorer.scores([state.sums, *(scorer.without(state, features[name]) for name in names)])
    column = int(scorer.recognized(scores[:1]).argmax()) if goal is None else scorer.goals.index(goal)
    rivals = max(1, len(scorer.goals) - 1)
    leads = scores[:, column] - (scores.sum(axis=1) - scores[:, column]) / rivals
    weights = leads[0] - leads[1:]

    def reasons(sign: int) -> list[Reason]:
        found = []
        for at in np.argsort(-sign * weights.round(9), kind="stable")[:top]:
            if sign * weights[at] > _NEGLIGIBLE:
                values = scorer.values(features[names[at]][0])
                numbers = float(weights[at]), values[column], (sum(values) - values[column]) / rivals
                found.append(Reason(names[at], *(round(number, 6) for number in numbers)))
        return found

    return Explanation(scorer.goals[column], reasons(1), reasons(-1))
