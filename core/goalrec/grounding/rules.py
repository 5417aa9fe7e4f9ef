"""Helpers: the derived facts and disjunctions that conditions mention beside facts.

A helper holds when one of its alternatives does, and an alternative is a conjunction of facts and helpers. Helpers
are no part of the vectors or of an agent's state. They are names in a task and numbers in a model.
"""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from typing import TypeVar

from goalrec.basics.errors import excerpt
from goalrec.basics.names import is_negated, positive
from goalrec.grounding.task import Conjunction

Atom = TypeVar("Atom", bound=Hashable)
Rules = Mapping[Atom, Sequence[Sequence[Atom]]]

_UNNAMED = "(; "


def any_of(alternatives: Iterable[Conjunction | None], rules: dict[str, tuple[Conjunction, ...]]) -> Conjunction | None:
    """The disjunction of the alternatives, with a helper added to `rules` if it takes one. None stands for false."""
    distinct = {frozenset(alternative) for alternative in alternatives if alternative is not None}
    if not distinct:
        return None
    common = frozenset.intersection(*distinct)
    if common in distinct:
        return tuple(sorted(common))
    return tuple(sorted({*common, helper_for([tuple(sorted(atoms - common)) for atoms in distinct], rules)}))


def helper_for(alternatives: Iterable[Conjunction], rules: dict[str, tuple[Conjunction, ...]]) -> str:
    """Adds a helper with these alternatives to `rules`, and returns its name."""
    # Named by content, so that the order of the PDDL text cannot matter. No name of a user's holds a semicolon.
    definition = tuple(sorted(alternatives))
    name = f"{_UNNAMED}{hashlib.blake2b(';'.join(map(''.join, definition)).encode(), digest_size=12).hexdigest()})"
    rules[name] = definition
    return name


def spelt_out(helper: str, rules: Rules[str]) -> str:
    """A helper as a user would write it, or the start of that: a derived fact's name, or else a disjunction."""

    def listed(connective: str, parts: Sequence[str]) -> str:
        return parts[0] if len(parts) == 1 else f"({connective} {' '.join(parts)})"

    if not helper.startswith(_UNNAMED):
        return helper
    ways = [listed("and", ["…" if part.startswith(_UNNAMED) else part for part in way]) for way in rules[helper]]
    return excerpt(listed("or", ways))


def cone(rules: Rules[Atom], atoms: Iterable[Atom]) -> dict[Atom, Sequence[Sequence[Atom]]]:
    """The rules that these atoms depend on."""
    needed: dict[Atom, Sequence[Sequence[Atom]]] = {}
    remaining = list(atoms) if rules else []
    while remaining:
        if (atom := remaining.pop()) in rules and atom not in needed:
            needed[atom] = rules[atom]
            remaining += [part for alternative in rules[atom] for part in alternative]
    return needed


def derive(rules: Rules[Atom], holds: Callable[[Atom], bool]) -> dict[Atom, int]:
    """The helpers that follow from the facts that hold, each with the round in which it does."""
    waiting_for = defaultdict[Atom, list[int]](list)
    heads: list[Atom] = []
    unmet: list[int] = []
    for helper, alternatives in rules.items():
        for alternative in alternatives:
            if all(atom in rules or holds(atom) for atom in alternative):
                needed = [atom for atom in alternative if atom in rules]
                for atom in needed:
                    waiting_for[atom].append(len(heads))
                heads.append(helper)
                unmet.append(len(needed))

    rounds: dict[Atom, int] = {}
    queue = [(helper, 0) for helper, count in zip(heads, unmet, strict=True) if not count]
    for helper, number in queue:
        if helper not in rounds:
            rounds[helper] = number
            for index in waiting_for[helper]:
                unmet[index] -= 1
                if not unmet[index]:
                    queue.append((heads[index], number + 1))
    return rounds


def true_helpers(rules: Rules[str], state: frozenset[str]) -> dict[str, int]:
    """The helpers that hold in a real state, where a negated fact holds if the fact is absent.

    Each pass settles one more layer of negation. The reader has refused any cycle through one.
    """
    true: dict[str, int] = {}
    while True:
        facts = state.union(true)
        found = derive(rules, lambda atom: (positive(atom) in facts) != is_negated(atom))  # noqa: B023
        if found.keys() == true.keys():
            return found
        true = found


def acyclic(rules: Rules[Atom]) -> Collection[Atom]:
    """The helpers from which no chain of rules leads into a cycle."""
    # One that waits for every helper that it mentions is derived just in that case.
    return derive({h: [[a for way in ways for a in way if a in rules]] for h, ways in rules.items()}, bool).keys()


def triggered(
    effects: Sequence[tuple[Sequence[Atom], Sequence[Atom]]], rules: Rules[Atom], holds: Callable[[Atom], bool]
) -> list[Atom]:
    """The facts that are added by those of the effects whose conditions are met."""
    derived = derive(cone(rules, (atom for condition, _ in effects for atom in condition)), holds)
    return [
        fact
        for condition, adds in effects
        if all(atom in derived if atom in rules else holds(atom) for atom in condition)
        for fact in adds
    ]
