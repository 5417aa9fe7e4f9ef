"""The stage in front of tarski: checks a domain and a problem, and writes them again as plain STRIPS.

tarski reports no lines, and refuses much that planners accept: two actions under one name, a name that is
also a type, sections out of order. So every fault is found here, and the text that it gets has numbered
names (`a0`, `p0`, `o0`) and a static predicate in place of each type.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from goalrec.errors import InputError, did_you_mean
from goalrec.reading.expressions import Group, Node, Word, expect_group, expect_word, parse
from goalrec.reading.text import Document
from goalrec.reading.vocabulary import ROOT_TYPE, Literal, Vocabulary, conjuncts, typed_list

_SECTIONS = {
    "domain": (":requirements", ":types", ":constants", ":predicates", ":functions", ":action"),
    "problem": (":domain", ":requirements", ":objects", ":init", ":goal", ":metric", ":length"),
}
_UNSUPPORTED_SECTIONS = {
    ":durative-action": "a durative action",
    ":derived": "a derived predicate",
    ":axiom": "a derived predicate",
    ":constraints": "a trajectory constraint",
    ":process": "a process",
    ":event": "an exogenous event",
}
_ACTION_PARTS = (":parameters", ":precondition", ":effect")
# Numeric conditions are refused, so numbers are costs only, and FPV counts graph levels and not costs.
_NUMERIC_EFFECTS = ("increase", "decrease", "assign", "scale-up", "scale-down")
_PLACEHOLDER = "<hypothesis>"


@dataclass(frozen=True)
class PlainPddl:
    name: str
    domain: str
    problem: str
    original: dict[str, str]
    """The user's name for each numbered one. The predicates that stand for types have none."""
    vocabulary: Vocabulary
    shared_goal: tuple[str, ...]
    """Literals beside a template's placeholder, which belong to every candidate goal."""


def read_pddl(domain: Document, problem: Document) -> PlainPddl:
    name, sections = _read_sections(domain, "domain")
    sections.update(_read_sections(problem, "problem")[1])
    if not sections[":action"]:
        raise InputError(f"{domain.name}: the domain has no actions")

    def items(section: str) -> list[Node]:
        return [item for group in sections[section] for item in group.rest]

    vocabulary = Vocabulary()
    vocabulary.declare_types(items(":types"))
    for group in sections[":constants"] + sections[":objects"]:
        vocabulary.declare_objects(group.rest)
    vocabulary.declare_predicates(items(":predicates"))

    writer = _Writer(vocabulary)
    actions = [writer.action(group, index) for index, group in enumerate(sections[":action"])]
    initial = [vocabulary.literal(group) for group in conjuncts(items(":init")) if group.head != "="]
    return PlainPddl(
        name=name,
        domain=writer.domain(actions),
        problem=writer.problem(literal for literal in initial if literal.positive),
        original=writer.original,
        vocabulary=vocabulary,
        shared_goal=tuple(str(vocabulary.literal(group)) for group in _beside_placeholder(items(":goal"))),
    )


def _read_sections(document: Document, kind: str) -> tuple[str, defaultdict[str, list[Group]]]:
    expected = f"(define ({kind} NAME) …)"
    nodes = parse(document.lines(), document.name)
    if not nodes:
        raise InputError(f"{document.name}: the file is empty; expected {expected}")
    define = expect_group(nodes[0], expected)
    title = define.items[1] if define.head == "define" and define.rest else None
    if not isinstance(title, Group) or title.head != kind or len(title.items) != 2:
        raise define.unexpected(expected)
    if len(nodes) > 1:
        raise nodes[1].unexpected("nothing after the end of (define …); is a parenthesis closed too early?")

    sections = defaultdict[str, list[Group]](list)
    for node in define.items[2:]:
        section = expect_group(node, f"a section such as ({_SECTIONS[kind][-3]} …)")
        if section.head in _UNSUPPORTED_SECTIONS:
            raise section.error(f"{_UNSUPPORTED_SECTIONS[section.head]} is not supported: ({section.head} …)")
        if section.head not in _SECTIONS[kind]:
            hint = did_you_mean(section.head, _SECTIONS[kind])
            raise section.error(f"a {kind} has no section '{section.head}'.{hint}")
        sections[section.head].append(section)
    return str(title.items[1]), sections


def _beside_placeholder(goal: list[Node]) -> Iterator[Group]:
    """Nothing if there is no placeholder: the candidates replace a problem's own goal."""
    for node in goal:
        if isinstance(node, Group) and node.head == "and":
            others = [item for item in node.rest if str(item) != _PLACEHOLDER]
            if len(others) < len(node.rest):
                yield from conjuncts(others)


def _action_parts(action: Group) -> dict[str, Node]:
    parts: dict[str, Node] = {}
    remaining = iter(action.items[2:])
    for key in remaining:
        if not isinstance(key, Word) or key.text not in _ACTION_PARTS:
            raise key.unexpected(":parameters, :precondition or :effect")
        value = next(remaining, None)
        if value is None or key.text in parts:
            raise key.error(f"{key} must appear once in an action, with a value")
        parts[key.text] = value
    return parts


class _Writer:
    def __init__(self, vocabulary: Vocabulary) -> None:
        self._vocabulary = vocabulary
        self._objects = {name: f"o{index}" for index, name in enumerate(vocabulary.objects)}
        self._predicates = {name: f"p{index}" for index, name in enumerate(vocabulary.arities)}
        self._type_predicates: dict[frozenset[str], str] = {}
        self.original = {new: old for names in (self._objects, self._predicates) for old, new in names.items()}

    def action(self, action: Group, index: int) -> str:
        if not action.rest or str(action.items[1]).startswith(":"):
            raise action.error("this action has no name")
        self.original[f"a{index}"] = expect_word(action.items[1], "the action's name").text
        nothing = Group(action.file, action.line)
        parts = _action_parts(action)
        variables, precondition = self._parameters(parts.get(":parameters", nothing))
        for group in conjuncts([parts.get(":precondition", nothing)]):
            precondition.append(self._literal(self._vocabulary.literal(group, variables, equality=True), variables))
        effect = [
            self._literal(self._vocabulary.literal(group, variables), variables)
            for group in conjuncts([parts.get(":effect", nothing)])
            if group.head not in _NUMERIC_EFFECTS or all(isinstance(item, Word) for item in group.items)
        ]
        return (
            f"(:action a{index} :parameters ({' '.join(variables.values())})"
            f" :precondition (and {' '.join(precondition)}) :effect (and {' '.join(effect)}))"
        )

    def domain(self, actions: list[str]) -> str:
        arities = {self._predicates[name]: arity for name, arity in self._vocabulary.arities.items()}
        arities |= dict.fromkeys(self._type_predicates.values(), 1)
        predicates = [f"({name} {' '.join(f'?v{i}' for i in range(arity))})" for name, arity in arities.items()]
        return (
            "(define (domain plain) (:requirements :strips :equality :negative-preconditions)"
            f" (:constants {' '.join(self._objects.values())})"
            f" (:predicates (unused) {' '.join(predicates)}) {' '.join(actions)})"
        )

    def problem(self, initial: Iterable[Literal]) -> str:
        facts = [self._literal(literal, {}) for literal in initial]
        for types, predicate in self._type_predicates.items():
            facts += [f"({predicate} {self._objects[name]})" for name in self._vocabulary.objects_of(types)]
        # An empty goal: tarski's grounder raises on one that cannot be reached, and ours vary anyway.
        return f"(define (problem plain) (:domain plain) (:init {' '.join(facts)}) (:goal (and)))"

    def _parameters(self, node: Node) -> tuple[dict[str, str], list[str]]:
        """Each parameter's numbered name, and the conditions that hold it to its type."""
        variables: dict[str, str] = {}
        conditions = []
        for word, types in typed_list(expect_group(node, "parameters in parentheses").items):
            if not word.text.startswith("?"):
                raise word.unexpected("a parameter such as ?r")
            if word.text in variables:
                raise word.error(f"parameter {word} is listed twice")
            for name in sorted(types.difference(self._vocabulary.types)):
                raise word.error(f"unknown type '{name}' for {word}.{did_you_mean(name, self._vocabulary.types)}")
            variables[word.text] = f"?v{len(variables)}"
            if ROOT_TYPE not in types:
                predicate = self._type_predicates.setdefault(types, f"t{len(self._type_predicates)}")
                conditions.append(f"({predicate} {variables[word.text]})")
        return variables, conditions

    def _literal(self, literal: Literal, variables: dict[str, str]) -> str:
        predicate = "=" if literal.predicate == "=" else self._predicates[literal.predicate]
        arguments = tuple(variables.get(name) or self._objects[name] for name in literal.arguments)
        return str(Literal(predicate, arguments, literal.positive))
