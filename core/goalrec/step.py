"""The recognition step (algorithm 1 of the FPV paper), for a batch and without I/O.

The library, the file commands and the Kafka worker all get their results here.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from goalrec.observation import Observation
from goalrec.relaxed_state import RelaxedState
from goalrec.scoring import Scorer


@dataclass(slots=True)
class Result:
    step: int
    """How many observations have counted since the start or the last reset."""
    goals: list[str]
    """The recognized goals: all that share the best score. Never empty."""
    scores: dict[str, float]
    ignored: list[str]
    """Observed facts that the model does not know."""
    probabilities: dict[str, float] | None = None
    """Only from the method `plans`."""


@dataclass(slots=True)
class Outcomes:
    """A batch's results by column, with a row for each observation."""

    goals: list[str]
    steps: list[int | None]
    """None for an unknown action, whose row has the scores of the unchanged state."""
    scores: NDArray[np.float64]
    recognized: NDArray[np.bool_]
    ignored: dict[int, list[str]]
    new_facts: dict[int, list[int]]
    """For each row of `state` or `facts`, the positions of those that the agent had not shown before."""
    probabilities: NDArray[np.float64] | None = None

    def results(self) -> list[Result | None]:
        rows = enumerate(zip(self.steps, self.recognized.tolist(), self.scores.tolist(), strict=True))
        return [
            None
            if step is None
            else Result(
                step,
                [goal for goal, is_best in zip(self.goals, best, strict=True) if is_best],
                dict(zip(self.goals, scores, strict=True)),
                self.ignored.get(row, []),
                None
                if self.probabilities is None
                else dict(zip(self.goals, self.probabilities[row].tolist(), strict=True)),
            )
            for row, (step, best, scores) in rows
        ]


def advance(scorer: Scorer, batch: Iterable[tuple[RelaxedState, Observation]]) -> Outcomes:
    """Apply each observation to its state, in order and in place. An unknown action changes nothing."""
    evidence, absorb = scorer.evidence, scorer.absorb
    steps: list[int | None] = []
    sums: list[bytes] = []
    ignored: dict[int, list[str]] = {}
    new_facts: dict[int, list[int]] = {}
    for state, (kind, value) in batch:
        step: int | None = state.step + 1
        if kind == "action":
            added = evidence.of_action(value, state)
            if added is None:
                step = None
            else:
                absorb(state, added)
        elif kind == "reset":
            scorer.reset(state)
            step = 0
        else:
            seen, unknown = evidence.of_facts(value, complete=kind == "state")
            new_facts[len(steps)] = sorted({fact for fact in seen if not state.has_seen(fact)})
            absorb(state, evidence.with_implied(new_facts[len(steps)], state))
            if unknown:
                ignored[len(steps)] = unknown
        steps.append(step)
        sums.append(state.sums)
    scores = scorer.scores(sums)
    probabilities = np.exp(scores) if scorer.gives_probabilities else None
    return Outcomes(scorer.goals, steps, scores, scorer.recognized(scores), ignored, new_facts, probabilities)
