"""A ground task with candidate goals. Facts are their canonical names."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

Conjunction = tuple[str, ...]
"""Facts and helpers that all hold. See rules.py for helpers."""


class ConditionalAdds(NamedTuple):
    """A conditional effect with its deletes ignored."""

    condition: Conjunction
    adds: tuple[str, ...]


class Action(NamedTuple):
    """A delete-relaxed ground action. Several may share a name."""

    name: str
    preconditions: Conjunction
    adds: tuple[str, ...]
    conditional: tuple[ConditionalAdds, ...] = ()


class Change(NamedTuple):
    """A conditional effect as it really is, with its deletes."""

    condition: Conjunction
    adds: tuple[str, ...]
    deletes: tuple[str, ...]


class Instance(NamedTuple):
    """A ground action as it really is, with its deletes."""

    name: str
    preconditions: Conjunction
    adds: tuple[str, ...]
    deletes: tuple[str, ...]
    conditional: tuple[Change, ...]


class Dynamics(NamedTuple):
    """The task with its deletes: what it takes to execute actions, as planners and the simulator do."""

    start: frozenset[str]
    instances: Sequence[Instance]
    """One for each of the task's actions, in their order."""
    rules: Mapping[str, tuple[Conjunction, ...]]
    """Without those for negated helpers, which hold only in the relaxation."""
    goals: tuple[Conjunction | None, ...]
    """None for a goal that cannot be reached."""


class Goal(NamedTuple):
    """A candidate goal. Its subgoals are the facts and helpers that must hold, without those that are static."""

    name: str
    literals: tuple[str, ...]
    """Its conjuncts as text, for people to read."""
    subgoals: Conjunction


@dataclass(frozen=True)
class Task:
    """A ground task with deletes ignored, and its candidate goals.

    All tuples are sorted or in the user's order, so that nothing depends on a hash seed.
    """

    domain: str
    facts: tuple[str, ...]
    """Every fact that can change, is true at the start or is wanted by a goal. No static ones, and no helpers."""
    initial: frozenset[str]
    static: tuple[str, ...]
    """The true facts of predicates that no action changes."""
    actions: tuple[Action, ...]
    goals: tuple[Goal, ...]
    warnings: tuple[str, ...]
    rules: Mapping[str, tuple[Conjunction, ...]] = field(default_factory=dict)
    dynamics: Dynamics | None = None
    unreachable: tuple[str, ...] = ()
    """The goals that no plan reaches even if deletes are ignored, by name."""
    costs: Mapping[str, float] = field(default_factory=dict)
    """Each action's cost by its name, finite and not negative: the least among namesakes.

    Empty if the domain has no costs. An action whose cost cannot be worked out is left out.
    """
