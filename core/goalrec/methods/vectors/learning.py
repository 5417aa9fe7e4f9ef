"""Blending what agents were really seen to do into the goals' vectors."""

import logging
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TypeVar

from goalrec.basics.errors import InputError
from goalrec.grounding.task import Task
from goalrec.methods.contract import Job
from goalrec.methods.scorer import Goals
from goalrec.methods.vectors.assembly import AnyPart
from goalrec.methods.vectors.options import ESTIMATE_WEIGHT, TRACES
from goalrec.methods.vectors.part import GoalVector, VectorPart
from goalrec.reading.history import Episode, read_history

log = logging.getLogger(__name__)

Key = TypeVar("Key", bound=Hashable)

_COARSEST_SCALE = 10_000


@dataclass(frozen=True)
class Experience:
    """What labelled episodes have shown under one model, and how much its own estimate counts beside them."""

    episodes: list[int]
    """For each goal, how many are labelled with it."""
    shown: list[Counter[int]]
    """For each goal, in how many of those each feature was seen."""
    estimate_weight: float

    @classmethod
    def of_job(cls, job: Job, part: VectorPart) -> "Experience | None":
        """The experience in the traces that the job gives, if any."""
        if not (paths := job.options[TRACES.name]):
            return None
        episodes = read_history(paths, job.problem.reading, job.problem.limits)
        return cls.of(job.problem.task, part, episodes, job.options[ESTIMATE_WEIGHT.name])

    @classmethod
    def of(cls, task: Task, part: VectorPart, episodes: Iterable[Episode], estimate_weight: float) -> "Experience":
        """Plays the episodes under the part's scorer. Unknown actions are left out, with a warning."""
        columns = {goal.name: column for column, goal in enumerate(task.goals)}
        scorer, unknown = part.scorer(Goals(list(columns), [True] * len(columns))), 0
        found = cls([0] * len(columns), [Counter() for _ in columns], estimate_weight)
        for goal, lines in episodes:
            state = scorer.new_state()
            steps = scorer.advance([(state, line.observation) for line in lines]).steps
            if None in steps and not unknown:
                line = lines[steps.index(None)]
                log.warning("%s: %s", line.place, scorer.describe_unknown(line.observation[1]))
            unknown += steps.count(None)
            if state.step:
                found.episodes[columns[goal]] += 1
                found.shown[columns[goal]].update(state.positions())
        if not any(found.episodes):
            raise InputError("the traces hold no episode with an observation that the model knows")
        if unknown > 1:
            log.warning("%d observed actions in all are unknown, and were left out", unknown)
        if unseen := [goal for goal, column in columns.items() if not found.episodes[column]]:
            log.warning("no trace is labelled %s, so the estimate stands there", ", ".join(unseen))
        return found

    @property
    def origin(self) -> dict[str, float]:
        """What a model's origin says of it."""
        return {"traces": sum(self.episodes), "estimate_weight": float(self.estimate_weight)}

    def taught(self, task: Task, part: AnyPart) -> AnyPart:
        """The part with its facts' values blended, at a scale that is fine enough for that."""
        scale, vectors = max(part.scale, _COARSEST_SCALE), []
        position, initial = {fact: at for at, fact in enumerate(part.facts)}, set(part.initial)
        for goal, vector, episodes, shown in zip(task.goals, part.vectors, self.episodes, self.shown, strict=True):
            estimate = vector.by_fact()
            seen = {feature: count for feature, count in shown.items() if feature < len(part.facts)}
            counts = self.blend(estimate, seen, episodes, part.scale)
            # No trace shows a fact of the start state, and one that ends early says nothing against a goal's own.
            certain = {position[f] for f in goal.subgoals if f in position and estimate.get(position[f]) == part.scale}
            counts |= {
                fact: round(scale * estimate[fact] / part.scale) for fact in certain | (initial & estimate.keys())
            }
            vectors.append(GoalVector.of(counts))
        return replace(part, scale=scale, vectors=tuple(vectors))

    def blend(self, estimate: Mapping[Key, int], seen: Mapping[Key, int], episodes: int, scale: int) -> dict[Key, int]:
        """The share of the episodes that show each key, with the estimate as so many more episodes.

        The estimate's counts are at `scale`, and the result's at the scale of a part that is `taught`.
        """
        weight, finer = self.estimate_weight, max(scale, _COARSEST_SCALE)
        counts = {key: weight * estimate.get(key, 0) / scale + seen.get(key, 0) for key in {*estimate, *seen}}
        # The methods set zero apart, so a small share must not be rounded down to it.
        return {key: max(1, round(finer * count / (weight + episodes))) for key, count in counts.items() if count}
