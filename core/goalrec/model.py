"""The compiled model: all that recognition needs, with no trace of PDDL."""

import hashlib
from bisect import bisect_left
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import orjson

from goalrec.errors import check_goal
from goalrec.methods.fpv import DistanceScorer
from goalrec.methods.landmarks import CompletionScorer
from goalrec.methods.plans import LikelihoodScorer
from goalrec.recognizer import Recognizer
from goalrec.scoring import Scorer

SCORERS: dict[str, Callable[["Model"], Scorer]] = {
    "fpv": DistanceScorer,
    "plans": LikelihoodScorer,
    "landmarks": CompletionScorer,
}

Positions = tuple[int, ...]


class GoalVector(NamedTuple):
    name: str
    literals: tuple[str, ...]
    facts: tuple[int, ...]
    counts: tuple[int, ...]
    """The values of `facts`, times the model's scale. See `Model.vector` for the other facts."""

    def count_of(self, fact: int) -> int:
        """For a fact that is not initial."""
        at = bisect_left(self.facts, fact)
        return self.counts[at] if self.facts[at : at + 1] == (fact,) else 0


@dataclass(frozen=True, repr=False)
class Model:
    """Made by `compile_model` or `load_model`. Integers refer to positions in `facts`."""

    domain: str
    method: str
    origin: Mapping[str, Any]
    scale: int
    facts: tuple[str, ...]
    initial: tuple[int, ...]
    static: tuple[str, ...]
    actions: Mapping[str, tuple[int, ...]]
    """The facts that observing each action always adds."""
    vectors: tuple[GoalVector, ...]
    conditional: Mapping[str, tuple[tuple[Positions, Positions], ...]] = field(default_factory=dict)
    """For an action with conditional effects, each one's condition and the facts that it adds."""
    rules: tuple[tuple[Positions, ...], ...] = ()
    """The alternatives of the helpers in those conditions. Helpers are numbered on from the last fact."""
    action_counts: Mapping[str, tuple[tuple[int, int], ...]] = field(default_factory=dict)
    """For `plans`: the goals under which an action occurs, each as its position and its value times the scale."""
    priors: tuple[float, ...] = ()
    parameters: Mapping[str, float] = field(default_factory=dict)
    """The method's constants, so that a later release's do not change this model's results."""
    implied: Mapping[int, Positions] = field(default_factory=dict)
    """For `landmarks`: the facts that must have come before a fact."""

    @cached_property
    def version(self) -> str:
        """A hash of the content."""
        return hashlib.sha256(orjson.dumps(self.content(), option=orjson.OPT_SORT_KEYS)).hexdigest()[:12]

    @property
    def goals(self) -> dict[str, tuple[str, ...]]:
        """Each goal's literals, by name."""
        return {vector.name: vector.literals for vector in self.vectors}

    def vector(self, goal: str) -> dict[str, float]:
        """The goal's value for every fact: a probability, or under `landmarks` the fact's share of the goal."""
        by_name = {vector.name: vector for vector in self.vectors}
        check_goal(goal, by_name)
        counts = dict.fromkeys(self.initial, 0 if self.method == "landmarks" else self.scale)
        counts.update(zip(by_name[goal].facts, by_name[goal].counts, strict=True))
        return {fact: counts.get(index, 0) / self.scale for index, fact in enumerate(self.facts)}

    def recognizer(self) -> Recognizer:
        """A new agent, of which nothing has been observed."""
        return Recognizer(self)

    @cached_property
    def scorer(self) -> Scorer:
        return SCORERS[self.method](self)

    def content(self) -> dict[str, Any]:
        """What model files and model records store."""
        optional = {
            "conditional": list(self.conditional.items()),
            "rules": self.rules,
            "action_counts": list(self.action_counts.items()),
            "priors": self.priors,
            "parameters": dict(self.parameters),
            "implied": list(self.implied.items()),
        }
        return {
            "domain": self.domain,
            "method": self.method,
            "origin": dict(self.origin),
            "scale": self.scale,
            "facts": self.facts,
            "initial": self.initial,
            "static": self.static,
            "actions": list(self.actions.items()),
            "goals": [vector._asdict() for vector in self.vectors],
            **{name: table for name, table in optional.items() if table},
        }

    def __repr__(self) -> str:
        return f"<Model {self.domain} {self.version}: {len(self.vectors)} goals, {len(self.facts)} facts>"
