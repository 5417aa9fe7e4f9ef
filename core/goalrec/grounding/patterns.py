"""The lifted task as plain STRIPS without deletes, which is what tarski can ground.

Every action, conditional effect, derivation and quantifier becomes a pattern, whose instances are the values of its
variables that are worth looking at. A pattern's conditions only follow from the real ones, so there may be too many
instances and never too few. Instantiation and the planning graph weed them out.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import count
from typing import NamedTuple

from goalrec.reading.lifted import EQUALS, Formula, Junction, LiftedTask, Literal, Quantified, Variables, literals_in

_LITERALS_PER_ACTION = 32


class Pattern(NamedTuple):
    """A STRIPS action without deletes that stands for one part of the lifted task."""

    owner: object | None
    """The part of the lifted task that its instances are for."""
    variables: Variables
    conditions: Sequence[Literal]
    adds: Sequence[Literal]
    description: str
    weight: int
    """How many ground actions one instance counts as, so that a limit on them bounds the memory."""


def patterns_of(task: LiftedTask) -> list[Pattern]:
    """The patterns of all the task's actions, effects, derivations and quantifiers."""
    builder = _Builder()
    for schema in task.schemas:
        description = f"{schema.place}: action '{schema.name.predicate}'"
        conditions = builder.add(schema, description, schema.variables, schema.precondition, schema.literals)
        for effect in schema.effects:
            variables = {**schema.variables, **effect.variables}
            description = f"{effect.place}: this effect of '{schema.name.predicate}'"
            builder.add(effect, description, variables, effect.condition, effect.literals, given=conditions)
    for rule in task.derivations:
        description = f"{rule.place}: derived predicate '{rule.head.predicate}'"
        builder.add(rule, description, rule.variables, rule.body, [rule.head])
    for goal in task.goals:
        whole = Junction(True, tuple(goal.conjuncts.values()))
        if any(_outer_quantifiers(whole)):
            builder.add(None, f"{goal.place}: this goal", {}, whole, [], assume=None)
    return builder.patterns


def free_variables(formula: Formula, scope: Variables) -> Variables:
    """Those variables of `scope` that the formula mentions."""
    used = {argument for literal in literals_in(formula) for argument in literal.arguments}
    return {name: types for name, types in scope.items() if name in used}


class _Builder:
    def __init__(self) -> None:
        self.patterns: list[Pattern] = []
        self._numbers = count()

    def add(
        self,
        owner: object | None,
        description: str,
        variables: Variables,
        formula: Formula,
        effects: Sequence[Literal],
        *,
        given: Sequence[Literal] = (),
        assume: bool | None = True,
    ) -> list[Literal]:
        """Adds the pattern for where `formula` can have the value `assume`, and returns its conditions."""
        implied = [] if assume is None else self._implied(formula, assume, variables, description)
        conditions, adds = [*given, *implied], [literal for literal in effects if literal.positive]
        for inner in _outer_quantifiers(formula):
            free = free_variables(inner, variables)
            adds.append(needed := self._auxiliary(free))
            # Only a witness can make an `exists` true, and only a counterexample can make a `forall` false.
            scope, about = {**free, **inner.variables}, f"{inner.place}: this quantifier"
            self.add(inner, about, scope, inner.body, [], given=[needed], assume=not inner.universal)
        size = len(variables) + len(effects) + sum(1 for _ in literals_in(formula))
        self.patterns.append(Pattern(owner, variables, conditions, adds, description, 1 + size // _LITERALS_PER_ACTION))
        return conditions

    def _implied(self, formula: Formula, value: bool, scope: Variables, description: str) -> list[Literal]:
        """Positive literals that hold wherever the formula has this value."""
        if isinstance(formula, Literal):
            constant = formula.predicate == EQUALS and not scope.keys() & formula.arguments
            return [formula._replace(positive=True)] if formula.positive == value and not constant else []
        if isinstance(formula, Quantified):
            if formula.universal == value:
                return []
            inner = {**scope, **formula.variables}
            return self._one_of([self._implied(formula.body, value, inner, description)], inner, scope, description)
        parts = [self._implied(part, value, scope, description) for part in formula.parts]
        if formula.conjunctive == value:
            return [literal for part in parts for literal in part]
        return self._one_of(parts, scope, scope, description)

    def _one_of(
        self, alternatives: list[list[Literal]], scope: Variables, kept: Variables, description: str
    ) -> list[Literal]:
        """A literal that each alternative makes true. It has only the variables that all of them mention."""
        if not all(alternatives):
            return []
        for alternative in alternatives:
            kept = free_variables(Junction(True, tuple(alternative)), kept)
        head = self._auxiliary(kept)
        for alternative in alternatives:
            variables = free_variables(Junction(True, tuple(alternative)), scope)
            self.patterns.append(Pattern(None, variables, alternative, [head], description, 1))
        return [head]

    def _auxiliary(self, variables: Iterable[str]) -> Literal:
        return Literal(f";{next(self._numbers)}", tuple(variables))


def _outer_quantifiers(formula: Formula) -> Iterator[Quantified]:
    if isinstance(formula, Quantified):
        yield formula
    elif isinstance(formula, Junction):
        for part in formula.parts:
            yield from _outer_quantifiers(part)
