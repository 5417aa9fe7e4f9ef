"""Parsing with tarski, and finding the instances of action schemas with its logic program and clingo."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import clingo
from tarski.fstrips import AddEffect
from tarski.io import FstripsReader
from tarski.reachability import create_reachability_lp
from tarski.syntax import Atom, BuiltinPredicateSymbol, CompoundFormula, Connective

from goalrec.names import atom, negate
from goalrec.reading.pddl import PlainPddl


class Instance(NamedTuple):
    """A ground action whose static and equality conditions hold, and are left out."""

    name: str
    preconditions: tuple[str, ...]
    adds: tuple[str, ...]
    deletes: tuple[str, ...]


class Instantiation(NamedTuple):
    initial: frozenset[str]
    fluent_predicates: frozenset[str]
    instances: list[Instance]
    """Sorted. Reachable on the assumption that every negative condition on a fluent can be met."""


def instantiate(pddl: PlainPddl) -> Instantiation:
    reader = FstripsReader(raise_on_error=True)
    reader.parse_domain_string(pddl.domain)
    problem = reader.parse_instance_string(pddl.problem)

    original = pddl.original
    schemas = list(problem.actions.values())
    fluent = frozenset(original[effect.atom.predicate.name] for schema in schemas for effect in schema.effects)
    initial = frozenset(
        atom(original[name] for name in (fact.predicate.name, *(term.symbol for term in fact.subterms)))
        for fact in problem.init.as_atoms()
        if fact.predicate.name in original
    )
    solver = _solve(problem)
    instances = {
        instance
        for schema in schemas
        for instance in _Schema(schema, original, fluent).instances(_bindings(solver, schema, original), initial)
    }
    return Instantiation(initial, fluent, sorted(instances))


def _solve(problem: Any) -> clingo.Control:
    # In this process: tarski's own runner starts an interpreter and leaves temporary files behind.
    program, _ = create_reachability_lp(problem, include_variable_inequalities=True)
    solver = clingo.Control(["--warn=none"])
    solver.add("base", [], "\n".join(program.rules))
    solver.ground([("base", [])])
    return solver


def _bindings(solver: clingo.Control, schema: Any, original: dict[str, str]) -> Iterator[list[str]]:
    for found in solver.symbolic_atoms.by_signature(f"action_{schema.name}", len(schema.parameters)):
        # One call for the text is several times faster than one for each argument.
        arguments = str(found.symbol).partition("(")[2][:-1]
        yield [original[name] for name in arguments.split(",")] if arguments else []


class _Schema:
    """An action schema as format strings, in which a parameter is its position."""

    def __init__(self, schema: Any, original: dict[str, str], fluent: frozenset[str]) -> None:
        self._words = {name: text.replace("{", "{{").replace("}", "}}") for name, text in original.items()}
        parameters = [variable.symbol for variable in schema.parameters]
        self._words |= {name: f"{{{position}}}" for position, name in enumerate(parameters)}
        self._name = atom(self._words[name] for name in (schema.name, *parameters))
        self._adds = [self._template(e.atom) for e in schema.effects if isinstance(e, AddEffect)]
        self._deletes = [self._template(e.atom) for e in schema.effects if not isinstance(e, AddEffect)]

        # The logic program has seen to the positive static conditions. It takes negative ones as true.
        self._preconditions: list[str] = []
        self._false_at_start: list[str] = []
        self._distinct: list[list[str]] = []
        for fact, positive in _literals(schema.precondition):
            if fact.predicate.symbol == BuiltinPredicateSymbol.EQ:
                if not positive:
                    self._distinct.append([self._words[term.symbol] for term in fact.subterms])
            elif original.get(fact.predicate.name) in fluent:
                self._preconditions.append(self._template(fact) if positive else negate(self._template(fact)))
            elif not positive:
                self._false_at_start.append(self._template(fact))

    def instances(self, bindings: Iterator[list[str]], initial: frozenset[str]) -> Iterator[Instance]:
        for objects in bindings:
            if any(left.format(*objects) == right.format(*objects) for left, right in self._distinct):
                continue
            if any(fact.format(*objects) in initial for fact in self._false_at_start):
                continue
            yield Instance(
                self._name.format(*objects),
                _fill(self._preconditions, objects),
                _fill(self._adds, objects),
                _fill(self._deletes, objects),
            )

    def _template(self, fact: Any) -> str:
        return atom(self._words[name] for name in (fact.predicate.name, *(term.symbol for term in fact.subterms)))


def _fill(templates: list[str], objects: list[str]) -> tuple[str, ...]:
    return tuple(sorted({template.format(*objects) for template in templates}))


def _literals(formula: Any) -> Iterator[tuple[Any, bool]]:
    if isinstance(formula, Atom):
        yield formula, True
    elif isinstance(formula, CompoundFormula):
        if formula.connective == Connective.Not:
            yield formula.subformulas[0], False
        else:
            for part in formula.subformulas:
                yield from _literals(part)
