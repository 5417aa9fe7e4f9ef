"""The recognition step (algorithm 1 of the FPV paper), for a batch and without I/O.

The library, the file commands and the Kafka worker all get their results here.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from goalrec.observation import ECHOED_FIELDS, Observation
from goalrec.relaxed_state import RelaxedState
from goalrec.scoring import Scorer

TIE = 1e-9
MESSAGE_DECIMALS = 6
DEFAULT_MAX_SCORES = 32


@dataclass(slots=True)
class Result:
    step: int
    """How many observations have counted since the start or the last reset."""
    goals: list[str]
    """The recognized goals: all that share the best score. Never empty."""
    scores: dict[str, float]
    ignored: list[str]
    """Observed facts that the model does not know."""


def advance(
    scorer: Scorer,
    batch: Iterable[tuple[RelaxedState, Observation]],
    *,
    max_scores: int | None = None,
    decimals: int | None = None,
) -> list[Result | None]:
    """Apply each observation to its state, in order and in place.

    An unknown action gives None and changes nothing. `max_scores` and `decimals` shorten the reported scores
    and have no effect on the recognized goals.
    """
    evidence = scorer.evidence
    outcomes: list[Result | None] = []
    results: list[Result] = []
    distances: list[bytes] = []
    for state, (kind, value) in batch:
        ignored: list[str] = []
        if kind == "action":
            added = evidence.of_action(value)
            if added is None:
                outcomes.append(None)
                continue
            scorer.absorb(state, added)
        elif kind == "reset":
            scorer.reset(state)
        else:
            seen, ignored = evidence.of_facts(value, complete=kind == "state")
            scorer.absorb(state, seen)
        result = Result(state.step, [], {}, ignored)
        outcomes.append(result)
        results.append(result)
        distances.append(state.distances)

    names = scorer.goals
    scores = scorer.scores(distances)
    rows, columns = np.nonzero(scores >= scores.max(axis=1, keepdims=True) - TIE)
    for row, column in zip(rows.tolist(), columns.tolist(), strict=True):
        results[row].goals.append(names[column])

    # Adding zero turns a rounded -0.0 into 0.0.
    shown = scores if decimals is None else scores.round(decimals) + 0.0
    if max_scores is None or max_scores >= len(names):
        for result, values in zip(results, shown.tolist(), strict=True):
            result.scores = dict(zip(names, values, strict=False))
    else:
        best = np.argsort(-scores, axis=1, kind="stable")[:, :max_scores]
        kept = zip(best.tolist(), np.take_along_axis(shown, best, axis=1).tolist(), strict=True)
        for result, (order, values) in zip(results, kept, strict=True):
            result.scores = {names[column]: value for column, value in zip(order, values, strict=False)}
    return outcomes


def result_message(
    result: Result, agent: str | None, model: str, version: str, observed: Mapping[str, Any]
) -> dict[str, Any]:
    """The JSON form (schemas/result.schema.json) of the result for the message `observed`."""
    message = {
        "agent": agent,
        "model": model,
        "version": version,
        "step": result.step,
        "goals": result.goals,
        "scores": result.scores,
    }
    if agent is None:
        del message["agent"]
    if result.ignored:
        message["ignored"] = result.ignored
    for field in ECHOED_FIELDS:
        if observed.get(field) is not None:
            message[field] = observed[field]
    return message
