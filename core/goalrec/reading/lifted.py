"""A checked domain and problem, before grounding. Every spelling of the same PDDL ends up as these values."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from goalrec.basics.names import atom, negate

Variables = Mapping[str, frozenset[str]]
"""Each variable's alternative types. No two variables of an action, rule or goal share a name."""

EQUALS = "="


class Literal(NamedTuple):
    """A predicate with its arguments, which are objects or variables, or the negation of that."""

    predicate: str
    arguments: tuple[str, ...]
    positive: bool = True

    @property
    def signature(self) -> tuple[str, int]:
        """What identifies the predicate, since one name may be declared with several numbers of arguments."""
        return self.predicate, len(self.arguments)

    def __str__(self) -> str:
        text = atom((self.predicate, *self.arguments))
        return text if self.positive else negate(text)


@dataclass(frozen=True, eq=False)
class Junction:
    """A conjunction or a disjunction."""

    conjunctive: bool
    parts: tuple["Formula", ...]


@dataclass(frozen=True, eq=False)
class Quantified:
    """A `forall` or an `exists`."""

    universal: bool
    variables: Variables
    body: "Formula"
    place: str


Formula = Literal | Junction | Quantified
"""In negation normal form: only literals are negated."""

TRUE = Junction(True, ())


@dataclass(frozen=True, eq=False)
class Effect:
    """Part of an action's effect: for all values of `variables` that meet `condition`, the literals become true."""

    variables: Variables
    condition: Formula
    literals: tuple[Literal, ...]
    place: str


class Operation(NamedTuple):
    """One of + - * / within an amount, and how many of the values before it it works on."""

    operator: str
    operands: int


Amount = tuple[float | Literal | Operation, ...]
"""Arithmetic in postfix order. A literal stands for a function's value, and NaN for what could not be read."""


class Charge(NamedTuple):
    """Part of an action's cost: an amount that it always adds to the metric's function with these arguments."""

    arguments: tuple[str, ...]
    amount: Amount


@dataclass(frozen=True, eq=False)
class Schema:
    """An action of the domain, with its variables still open."""

    name: Literal
    """What an observer sees: the name and the parameters."""
    variables: Variables
    """The parameters, and then any `:vars`."""
    precondition: Formula
    literals: tuple[Literal, ...]
    """The effects with no condition and no quantifier."""
    effects: tuple[Effect, ...]
    charges: tuple[Charge, ...]
    place: str


@dataclass(frozen=True, eq=False)
class Derivation:
    """A rule for a derived predicate: the head holds wherever the body does."""

    head: Literal
    variables: Variables
    body: Formula
    place: str


class Candidate(NamedTuple):
    """One of the goals that an agent may pursue, and the place where the user wrote it."""

    name: str
    conjuncts: Mapping[str, Formula]
    """By their text, in its order."""
    place: str


@dataclass(frozen=True)
class LiftedTask:
    """A domain, a problem and the candidate goals together, before any variable is replaced by an object."""

    domain: str
    objects: Mapping[str, frozenset[str]]
    """Each object's types, with all their supertypes."""
    initial: frozenset[Literal]
    schemas: tuple[Schema, ...]
    derivations: tuple[Derivation, ...]
    goals: tuple[Candidate, ...]
    metric: Literal
    """The function that counts a plan's cost."""
    values: Mapping[Literal, float]
    """Of the functions that costs use and no action changes."""


def literals_in(formula: Formula) -> Iterator[Literal]:
    """Every literal in the formula, at any depth."""
    if isinstance(formula, Literal):
        yield formula
    elif isinstance(formula, Quantified):
        yield from literals_in(formula.body)
    else:
        for part in formula.parts:
            yield from literals_in(part)
