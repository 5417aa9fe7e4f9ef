"""The stage in front of tarski: reads a domain, a problem and goals as people write them, into one lifted task.

tarski reports no lines, and refuses much that planners accept: two actions under one name, a name that is
also a type, sections out of order. So every fault is found here, and tarski never sees the user's text.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from goalrec.basics.errors import InputError
from goalrec.basics.limits import Limits
from goalrec.reading.costs import CostReader
from goalrec.reading.expressions import Group, Node, Word, expect_group, expect_word
from goalrec.reading.formulas import FormulaReader
from goalrec.reading.goals import GoalReader
from goalrec.reading.lifted import EQUALS, TRUE, Derivation, Effect, LiftedTask, Literal, Schema, literals_in
from goalrec.reading.sections import keyword_parts, read_sections
from goalrec.reading.source import Source
from goalrec.reading.vocabulary import NUMBER, Vocabulary

_PLACEHOLDER = "<hypothesis>"


class Reading(NamedTuple):
    """What comes of reading a problem's files."""

    task: LiftedTask
    goal_reader: GoalReader
    """For the true goal of a labelled problem."""


def read_pddl(source: Source, limits: Limits) -> Reading:
    """Reads and checks a domain, a problem and goals. Raises InputError with the file and line of the first fault."""
    name, sections = read_sections(source.domain, "domain", limits)
    sections.update(read_sections(source.problem, "problem", limits)[1])
    if not sections[":action"]:
        raise InputError(f"{source.domain.name}:1: the domain has no actions")

    vocabulary = Vocabulary()
    for section, declare in (
        (":types", vocabulary.declare_types),
        (":constants", vocabulary.declare_objects),
        (":objects", vocabulary.declare_objects),
        (":predicates", vocabulary.declare_predicates),
        (":functions", vocabulary.declare_functions),
    ):
        for group in sections[section]:
            declare(group.rest)
    vocabulary.declare_predicates([head for group in sections[":derived"] for head in group.items[1:2]])

    reader = FormulaReader(vocabulary)
    derivations = [_derived(group, reader) for group in sections[":derived"]]
    derivations += [_axiom(group, reader) for group in sections[":axiom"]]
    costs = CostReader(reader, sections[":metric"])
    schemas = [_schema(group, reader, costs) for group in sections[":action"]]
    initial, equations = _initial(_contents(sections[":init"]), reader)
    _check_derived(derivations, schemas, initial)

    goal_reader = GoalReader(reader, list(_beside_placeholder(_contents(sections[":goal"]))), limits)
    goals = goal_reader.candidates(source.goals)
    values = costs.values(equations)
    task = LiftedTask(
        name, vocabulary.objects(), frozenset(initial), tuple(schemas), tuple(derivations), goals, costs.metric, values
    )
    return Reading(task, goal_reader)


def _contents(sections: Iterable[Group]) -> list[Node]:
    return [item for section in sections for item in section.rest]


def _schema(action: Group, reader: FormulaReader, costs: CostReader) -> Schema:
    if not action.rest or (isinstance(action.items[1], Word) and action.items[1].text.startswith(":")):
        raise action.error("this action has no name")
    name = expect_word(action.items[1], "the action's name").text
    parts = keyword_parts(action.items[2:], (":parameters", ":precondition", ":effect", ":vars"))
    parameters, scope = reader.bind(_listed(parts[":parameters"]), {})
    unseen, scope = reader.bind(_listed(parts[":vars"]), scope)
    precondition = reader.condition(parts[":precondition"], scope)
    plain, *effects = reader.effects(parts[":effect"], scope, Effect({}, TRUE, (), action.place))
    variables = {**parameters, **unseen}
    charges = costs.charges(parts[":effect"], scope)
    return Schema(
        Literal(name, tuple(parameters)), variables, precondition, plain.literals, tuple(effects), charges, action.place
    )


def _listed(nodes: Iterable[Node]) -> list[Node]:
    return [item for node in nodes for item in expect_group(node, "variables in parentheses").items]


def _derived(group: Group, reader: FormulaReader) -> Derivation:
    if len(group.items) < 3:
        raise group.unexpected("(:derived (PREDICATE ?VARIABLE …) CONDITION)")
    head = expect_group(group.items[1], "a predicate")
    variables, scope = reader.bind(head.rest, {})
    return Derivation(
        Literal(head.head, tuple(variables)), variables, reader.condition(group.items[2:], scope), group.place
    )


def _axiom(group: Group, reader: FormulaReader) -> Derivation:
    """The derivation in an `:axiom`, which is PDDL 1.2's way to write a derived predicate."""
    parts = keyword_parts(group.rest, (":vars", ":context", ":implies"))
    variables, scope = reader.bind(_listed(parts[":vars"]), {})
    if len(parts[":implies"]) != 1:
        raise group.error("an axiom needs one fact after :implies")
    head = reader.vocabulary.fact(expect_group(parts[":implies"][0], "a fact in parentheses"), scope)
    return Derivation(head, variables, reader.condition(parts[":context"], scope), group.place)


def _initial(nodes: Iterable[Node], reader: FormulaReader) -> tuple[dict[Literal, Group], list[Group]]:
    """The true facts, each with the place that says so, and the equations that give functions their values."""
    stated: dict[Literal, Group] = {}
    equations = []
    for group in reader.members(nodes):
        connective = reader.vocabulary.connective(group)
        if connective == EQUALS:
            equations.append(group)
            continue
        if connective in ("or", "oneof", "probabilistic"):
            raise group.error(f"an uncertain start state is not supported: ({connective} …)")
        if group.head == "at" and not group.flat and NUMBER.fullmatch(str(group.items[1])):
            raise group.error(f"a timed initial literal is not supported: (at {group.items[1]} …)")
        stated.setdefault(reader.literal(group, {}), group)
    for literal, group in stated.items():
        if not literal.positive and (true := stated.get(literal._replace(positive=True))):
            raise group.error(f"{literal} contradicts line {true.line}, where the fact is true")
    return {literal: group for literal, group in stated.items() if literal.positive}, equations


def _check_derived(derivations: Sequence[Derivation], schemas: Iterable[Schema], initial: dict[Literal, Group]) -> None:
    users = defaultdict[tuple[str, int], set[tuple[str, int]]](set)
    derived = {rule.head.signature for rule in derivations}
    for rule in derivations:
        for literal in literals_in(rule.body):
            users[literal.signature].add(rule.head.signature)

    for rule in derivations:
        negated = {literal.signature for literal in literals_in(rule.body) if not literal.positive} & derived
        dependent, new = set(), {rule.head.signature} if negated else set()
        while new:
            dependent |= new
            new = {user for signature in new for user in users[signature]} - dependent
        if negated & dependent:
            raise InputError(f"{rule.place}: derived predicate '{rule.head.predicate}' depends on its own negation")

    for schema in schemas:
        for literal in (*schema.literals, *(literal for effect in schema.effects for literal in effect.literals)):
            if literal.signature in derived:
                raise InputError(f"{schema.place}: '{literal.predicate}' is derived, so no effect may change it")
    for literal, group in initial.items():
        if literal.signature in derived:
            raise group.error(f"'{literal.predicate}' is derived, so it cannot be stated in :init")


def _beside_placeholder(goal: list[Node]) -> Iterator[Node]:
    """The conditions that stand beside <HYPOTHESIS> in a problem's goal, and so belong to every candidate.

    There are none if there is no placeholder: the candidates then replace the problem's own goal.
    """
    members, remaining = [], goal[::-1]
    while remaining:
        node = remaining.pop()
        if isinstance(node, Group) and node.head == "and":
            remaining += node.rest[::-1]
        else:
            members.append(node)
    others = [node for node in members if str(node) not in (_PLACEHOLDER, f"({_PLACEHOLDER})")]
    for node in others:
        if _PLACEHOLDER in str(node):
            raise node.error("<HYPOTHESIS> may stand in (and …) only")
    if len(others) < len(members):
        yield from others
