"""Reading conditions and effects."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import count

from goalrec.reading.expressions import Group, Node, expect_group
from goalrec.reading.lifted import TRUE, Effect, Formula, Junction, Literal, Quantified, Variables
from goalrec.reading.vocabulary import Vocabulary

Scope = Mapping[str, str]
"""From the variables as the user wrote them to their names in the lifted task."""

# Numeric conditions are refused, so numbers matter as costs only, which costs.py reads.
_NUMERIC_EFFECTS = ("increase", "decrease", "assign", "scale-up", "scale-down")


class FormulaReader:
    """Turns expressions into formulas and effects.

    It gives every variable a name of its own, so that an inner one cannot hide an outer one.
    """

    def __init__(self, vocabulary: Vocabulary) -> None:
        self.vocabulary = vocabulary
        self._numbers = count()

    def bind(self, items: Iterable[Node], scope: Scope) -> tuple[Variables, Scope]:
        """The variables of a typed list, and `scope` with them in it."""
        declared = self.vocabulary.variables(list(items))
        names = {name: f"?{next(self._numbers)}" for name in declared}
        return {names[name]: types for name, types in declared.items()}, {**scope, **names}

    def members(self, nodes: Iterable[Node], connective: str = "and") -> Iterator[Group]:
        """The members of a conjunction or disjunction, however it is nested."""
        remaining = list(nodes)[::-1]
        while remaining:
            group = expect_group(remaining.pop(), "a fact in parentheses, such as (at store)")
            if self.vocabulary.connective(group) == connective:
                remaining += group.rest[::-1]
            elif len(group.items) == 1 and isinstance(group.items[0], Group):
                remaining += group.items
            elif group.items or connective != "and":
                yield group

    def condition(self, nodes: Iterable[Node], scope: Scope, positive: bool = True) -> Formula:
        """The conjunction of the nodes, or its negation."""
        return _joined(positive, [self._condition(group, scope, positive) for group in self.members(nodes)])

    def literal(self, group: Group, scope: Scope) -> Literal:
        """The fact or negated fact that the group spells."""
        if self.vocabulary.connective(group) != "not":
            return self.vocabulary.fact(group, scope)
        (inner,) = _operands(group, 1, "(not FACT)")
        return self.vocabulary.fact(expect_group(inner, "a fact in parentheses"), scope)._replace(positive=False)

    def effects(self, nodes: Iterable[Node], scope: Scope, outer: Effect) -> list[Effect]:
        """The effects in the nodes: first `outer` with their plain literals, then one for each `when` and `forall`."""
        literals, nested = [], []
        for group in self.members(nodes):
            connective = self.vocabulary.connective(group)
            if connective == "forall":
                variables, inner = self._quantifier(group, scope)
                effect = Effect({**outer.variables, **variables}, outer.condition, (), group.place)
                nested += self.effects(group.items[2:], inner, effect)
            elif connective == "when":
                if len(group.items) < 3:
                    raise group.unexpected("(when CONDITION EFFECT)")
                condition = _joined(True, [outer.condition, self.condition(group.items[1:2], scope)])
                nested += self.effects(group.items[2:], scope, Effect(outer.variables, condition, (), group.place))
            elif connective in ("or", "exists"):
                raise group.error(f"a nondeterministic effect is not supported: ({connective} …)")
            elif not self._is_numeric(group):
                literals.append(self.literal(group, scope))
        whole = Effect(outer.variables, outer.condition, tuple(literals), outer.place)
        return [whole, *(effect for effect in nested if effect.literals)]

    def numeric_effects(self, nodes: Iterable[Node]) -> Iterator[tuple[Group, bool]]:
        """The effects on functions that `effects` skips, each with whether it is outside every `when` and `forall`."""
        remaining = [(nodes, True)]
        while remaining:
            nodes, always = remaining.pop()
            for group in self.members(nodes):
                if self.vocabulary.connective(group) in ("forall", "when"):
                    remaining.append((group.items[2:], False))
                elif self._is_numeric(group):
                    yield group, always

    def _is_numeric(self, effect: Group) -> bool:
        return effect.head in _NUMERIC_EFFECTS and not (effect.flat and effect.head in self.vocabulary.arities)

    def _condition(self, group: Group, scope: Scope, positive: bool) -> Formula:
        match self.vocabulary.connective(group):
            case "not":
                return self.condition(_operands(group, 1, "(not CONDITION)"), scope, not positive)
            case "or":
                parts = [self.condition([part], scope, positive) for part in self.members(group.rest, "or")]
                return _joined(not positive, parts)
            case "imply":
                given, then = _operands(group, 2, "(imply CONDITION CONDITION)")
                parts = [self.condition([given], scope, not positive), self.condition([then], scope, positive)]
                return _joined(not positive, parts)
            case "exists" | "forall" as kind:
                variables, inner = self._quantifier(group, scope)
                body = self.condition(group.items[2:], inner, positive)
                return Quantified((kind == "forall") == positive, variables, body, group.place)
        return self.vocabulary.fact(group, scope, equality=True)._replace(positive=positive)

    def _quantifier(self, group: Group, scope: Scope) -> tuple[Variables, Scope]:
        if len(group.items) < 3 or not isinstance(group.items[1], Group):
            raise group.unexpected(f"({group.head} (?VARIABLE - TYPE) …)")
        return self.bind(group.items[1].items, scope)


def _operands(group: Group, number: int, shape: str) -> list[Node]:
    if len(group.rest) != number:
        raise group.unexpected(shape)
    return group.rest


def _joined(conjunctive: bool, parts: list[Formula]) -> Formula:
    flat: list[Formula] = []
    for part in parts:
        flat += part.parts if isinstance(part, Junction) and part.conjunctive == conjunctive else [part]
    if conjunctive and not flat:
        return TRUE
    return flat[0] if len(flat) == 1 else Junction(conjunctive, tuple(flat))
