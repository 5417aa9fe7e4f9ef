"""A ground STRIPS task with candidate goals. Facts are their canonical names."""

from dataclasses import dataclass
from typing import NamedTuple


class Action(NamedTuple):
    """A delete-relaxed ground action. Several may share a name."""

    name: str
    preconditions: tuple[str, ...]
    adds: tuple[str, ...]


class Goal(NamedTuple):
    name: str
    literals: tuple[str, ...]
    place: str


@dataclass(frozen=True)
class Task:
    """All tuples are sorted or in the user's order, so that nothing depends on a hash seed."""

    domain: str
    facts: tuple[str, ...]
    """Every fact that can change, is true at the start or is wanted by a goal. No static ones."""
    initial: frozenset[str]
    static: tuple[str, ...]
    """The true facts of predicates that no action changes."""
    actions: tuple[Action, ...]
    goals: tuple[Goal, ...]
    warnings: tuple[str, ...]
