"""The compiled model: all that recognition needs, with no trace of PDDL."""

import hashlib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import orjson

from goalrec.basics.errors import check_goal
from goalrec.methods.contract import Built, Part
from goalrec.methods.scorer import Goals, Scorer

# In the origin, because workers that do not know of the list keep all of that, and so can still open the model.
_UNREACHABLE = "unreachable_goals"


@dataclass(frozen=True, repr=False, eq=False)
class CompiledModel:
    """The candidate goals, and the method's own part. Two models with the same content are equal."""

    domain: str
    method: str
    origin: Mapping[str, Any]
    """Notes on how it was made."""
    literals: Mapping[str, tuple[str, ...]]
    """Each goal's conjuncts as text, by name."""
    part: Part

    @staticmethod
    def of(method: str, built: Built) -> "CompiledModel":
        """The model that holds what this method has built."""
        unreachable = [goal for goal in built.goals if goal in built.unreachable]
        origin = {**built.origin, **({_UNREACHABLE: unreachable} if unreachable else {})}
        return CompiledModel(built.domain, method, origin, built.goals, built.part)

    @cached_property
    def version(self) -> str:
        """A hash of the content."""
        return hashlib.sha256(orjson.dumps(self.content(), option=orjson.OPT_SORT_KEYS)).hexdigest()[:12]

    @property
    def goals(self) -> dict[str, tuple[str, ...]]:
        """A copy of `literals`."""
        return dict(self.literals)

    @property
    def facts(self) -> Sequence[str]:
        """The facts that the model ranges over."""
        return self.part.facts

    @property
    def actions(self) -> Collection[str]:
        """The names of the actions that the model knows."""
        return self.part.actions

    @cached_property
    def unreachable(self) -> frozenset[str]:
        """The goals that the compiler has proved to have no plan."""
        return frozenset(self.origin.get(_UNREACHABLE, ()))

    @cached_property
    def candidates(self) -> Goals:
        """The goals as a scorer sees them."""
        reachable = [goal not in self.unreachable for goal in self.literals]
        return Goals(list(self.literals), reachable if any(reachable) else [True] * len(reachable))

    @property
    def scorer(self) -> Scorer[Any]:
        """The method's code for following agents under this model."""
        # Not a cached_property: on Python 3.11 all models would share its lock, and wait for one that compiles.
        if "_scorer" not in vars(self):
            vars(self).setdefault("_scorer", self.part.scorer(self.candidates))
        scorer: Scorer[Any] = vars(self)["_scorer"]
        return scorer

    def vector(self, goal: str) -> dict[str, float]:
        """The goal's value for every fact. The method says what a value means: mostly it is a probability."""
        check_goal(goal, self.literals)
        return self.part.vector(self.candidates.names.index(goal))

    def content(self) -> dict[str, Any]:
        """The JSON fields that model files and model records store."""
        own = self.part.content()
        by_goal = zip(self.literals.items(), own.get("goals") or [{}] * len(self.literals), strict=True)
        goals = [{"name": name, "literals": literals, **fields} for (name, literals), fields in by_goal]
        return {"domain": self.domain, "method": self.method, "origin": dict(self.origin), **own, "goals": goals}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, CompiledModel) and self.version == other.version

    def __hash__(self) -> int:
        return hash(self.version)

    def __repr__(self) -> str:
        return f"<Model {self.domain} {self.version}: {len(self.literals)} goals, {len(self.facts)} facts>"
