"""The recognition step (algorithm 1 of the FPV paper), for a batch and without I/O.

The library, the file commands and the Kafka worker all get their results here.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from goalrec.basics.observation import Observation
from goalrec.methods.scorer import AgentState
from goalrec.model.compiled import CompiledModel

TIE = 1e-9
"""Goals whose scores are this close count as equally good."""


@dataclass(slots=True)
class Result:
    """What is known of an agent's goal after one observation."""

    step: int
    """How many observations have counted since the start or the last reset."""
    goals: list[str]
    """The recognized goals: all that share the best score, of those that can be reached. Never empty."""
    scores: dict[str, float]
    ignored: list[str]
    """Observed facts that the model does not know."""
    probabilities: dict[str, float] | None = None
    """None under a method whose scores only rank the goals."""


@dataclass(slots=True)
class Outcomes:
    """A batch's results by column, with a row for each observation: a scorer's `Scored`, and the recognized goals."""

    goals: list[str]
    recognized: NDArray[np.bool_]
    steps: list[int | None]
    scores: NDArray[np.float64]
    probabilities: NDArray[np.float64] | None
    ignored: Mapping[int, list[str]]
    new_facts: Mapping[int, list[str]]

    def results(self) -> list[Result | None]:
        """The same by row, with None for an unknown action."""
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


def advance(model: CompiledModel, batch: Iterable[tuple[AgentState, Observation]]) -> Outcomes:
    """Applies each observation to its state, in order and in place. An unknown action changes nothing."""
    scored = model.scorer.advance(batch)
    return Outcomes(model.candidates.names, recognized(model, scored.scores), *scored)


def recognized(model: CompiledModel, scores: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Which goals are the answer, for each row of scores: the best, but no unreachable one beside a reachable one."""
    if model.unreachable:
        scores = np.where(model.candidates.recognizable, scores, -np.inf)
    flags: NDArray[np.bool_] = scores >= scores.max(axis=-1, keepdims=True) - TIE
    return flags
