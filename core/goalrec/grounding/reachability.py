"""Finding the reachable instances of patterns, with tarski's logic program."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing
from math import prod
from typing import Any

from tarski import fstrips
from tarski.reachability import create_reachability_lp
from tarski.syntax import Tautology, land
from tarski.theories import Theory

from goalrec.basics.errors import InputError
from goalrec.basics.limits import Limits
from goalrec.basics.progress import Progress
from goalrec.grounding.patterns import Pattern
from goalrec.grounding.solver import OutOfTime, atoms_from_child, atoms_from_here
from goalrec.reading.lifted import EQUALS, LiftedTask, Literal

REPORT_EVERY = 10_000
_SURELY_SMALL = 200_000
_INSTANCE = "action_r"  # tarski's prefix, and ours for a pattern's number.

Row = tuple[str, ...]
"""A value for each of a pattern's variables."""


def reachable_rows(
    task: LiftedTask, patterns: Sequence[Pattern], limits: Limits, progress: Progress
) -> list[list[Row]]:
    """For each pattern, the values of its variables that can be reached from the start state."""
    members = {
        types: [name for name, own in task.objects.items() if own & types]
        for types in {types for pattern in patterns for types in pattern.variables.values()}
    }
    worst = [p.weight * prod(max(1, len(members[types])) for types in p.variables.values()) for p in patterns]
    program = _Program(task, members).text(patterns)
    if sum(worst) <= min(_SURELY_SMALL, limits.max_ground_actions):
        atoms = atoms_from_here(program, [(f"{_INSTANCE}{n}", len(p.variables)) for n, p in enumerate(patterns)])
    else:
        atoms = atoms_from_child(program, _INSTANCE, limits.max_grounding_seconds)
    try:
        with closing(atoms):
            found = _within_limit(atoms, patterns, limits, progress)
    except OutOfTime:
        suspect = patterns[worst.index(max(worst))].description
        raise InputError(
            f"{suspect} has the most combinations of objects, and the search for ground actions takes too many"
            f" seconds. {limits.advice('max_grounding_seconds')}"
        ) from None
    objects = {f"o{number}": name for number, name in enumerate(task.objects)}
    return [[tuple(map(objects.__getitem__, text.split(","))) if text else () for text in texts] for texts in found]


def _within_limit(
    atoms: Iterator[str], patterns: Sequence[Pattern], limits: Limits, progress: Progress
) -> list[list[str]]:
    found: list[list[str]] = [[] for _ in patterns]
    total = 0
    for done, text in enumerate(atoms, start=1):
        name, _, arguments = text.partition("(")
        number = int(name[len(_INSTANCE) :])
        found[number].append(arguments[:-1])
        total += patterns[number].weight
        if total > limits.max_ground_actions:
            sizes = Counter[str]()
            for pattern, texts in zip(patterns, found, strict=True):
                sizes[pattern.description] += pattern.weight * len(texts)
            ((largest, size),) = sizes.most_common(1)
            raise InputError(
                f"{largest} makes too many ground actions: {size:,} when counting stopped. Give its variables"
                f" narrower types or more conditions. {limits.advice('max_ground_actions')}"
            )
        if not done % REPORT_EVERY:
            progress("finding actions", done, None)
    return found


class _Program:
    """The patterns as tarski's logic program.

    tarski gets numbered names, which cannot collide, and a static predicate in place of each type.
    """

    def __init__(self, task: LiftedTask, members: dict[frozenset[str], list[str]]) -> None:
        self._task = task
        self._members = members
        self._language = fstrips.language("patterns", theories=[Theory.EQUALITY])
        self._sort = self._language.Object
        self._terms = {name: self._language.constant(f"o{n}", self._sort) for n, name in enumerate(task.objects)}
        self._predicates: dict[object, Any] = {}

    def text(self, patterns: Sequence[Pattern]) -> str:
        problem = fstrips.create_fstrips_problem(self._language, "patterns", "patterns")
        problem.goal = Tautology()  # tarski's grounder raises on a goal that cannot be reached, and ours vary anyway.
        for number, pattern in enumerate(patterns):
            variables = [self._language.variable(f"?v{name[1:]}", self._sort) for name in pattern.variables]
            self._terms.update(zip(pattern.variables, variables, strict=True))
            typed = [self._predicate(types, 1)(self._terms[name]) for name, types in pattern.variables.items()]
            condition = land(*typed, *map(self._atom, pattern.conditions), flat=True)
            problem.action(f"r{number}", variables, condition, [fstrips.AddEffect(self._atom(a)) for a in pattern.adds])
        for types, names in self._members.items():
            for name in names:
                problem.init.add(self._predicate(types, 1), self._terms[name])
        for fact in self._task.initial:
            if fact.signature in self._predicates:
                problem.init.add(self._predicates[fact.signature], *map(self._terms.__getitem__, fact.arguments))
        return "\n".join(create_reachability_lp(problem)[0].rules)

    def _atom(self, literal: Literal) -> Any:
        terms = [self._terms[argument] for argument in literal.arguments]
        if literal.predicate == EQUALS:
            return terms[0] == terms[1]
        return self._predicate(literal.signature, len(terms))(*terms)

    def _predicate(self, key: object, arity: int) -> Any:
        if key not in self._predicates:
            self._predicates[key] = self._language.predicate(f"p{len(self._predicates)}", *[self._sort] * arity)
        return self._predicates[key]
