"""The compiled model: all that recognition needs, with no trace of PDDL."""

import hashlib
from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import orjson

from goalrec.errors import InputError, did_you_mean
from goalrec.recognizer import Recognizer
from goalrec.scoring import Scorer

METHODS = ("fpv",)
MAX_SCALE = 1_000_000
"""Its square times the number of facts has to fit 64 bits, which holds up to nine million facts."""

Positions = tuple[int, ...]


class GoalVector(NamedTuple):
    name: str
    literals: tuple[str, ...]
    facts: tuple[int, ...]
    counts: tuple[int, ...]
    """The probabilities of `facts`, times the model's scale. Other facts have 0, or 1 if they are initial."""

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

    @cached_property
    def version(self) -> str:
        """A hash of the content."""
        return hashlib.sha256(orjson.dumps(self.content(), option=orjson.OPT_SORT_KEYS)).hexdigest()[:12]

    @property
    def goals(self) -> dict[str, tuple[str, ...]]:
        """Each goal's literals, by name."""
        return {vector.name: vector.literals for vector in self.vectors}

    def vector(self, goal: str) -> dict[str, float]:
        """The goal's probability for every fact."""
        for vector in self.vectors:
            if vector.name == goal:
                counts = dict.fromkeys(self.initial, self.scale)
                counts.update(zip(vector.facts, vector.counts, strict=True))
                return {fact: counts.get(index, 0) / self.scale for index, fact in enumerate(self.facts)}
        raise InputError(f"unknown goal '{goal}'.{did_you_mean(goal, self.goals)}")

    def recognizer(self) -> Recognizer:
        """A new agent, of which nothing has been observed."""
        return Recognizer(self)

    @cached_property
    def scorer(self) -> Scorer:
        return Scorer(self)

    def content(self) -> dict[str, Any]:
        """What model files and model records store."""
        optional = {"conditional": list(self.conditional.items()), "rules": self.rules}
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
