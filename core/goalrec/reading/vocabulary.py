"""The types, objects and predicates that a domain and a problem declare, and literals checked against them."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

from goalrec.errors import did_you_mean, excerpt
from goalrec.names import atom, negate
from goalrec.reading.expressions import Group, Node, Word, expect_group, expect_word

ROOT_TYPE = "object"
_UNSUPPORTED = {
    "or": "a disjunction",
    "imply": "an implication",
    "exists": "a quantifier",
    "forall": "a quantifier",
    "when": "a conditional effect",
    "oneof": "a nondeterministic effect",
    "probabilistic": "a nondeterministic effect",
    "preference": "a preference",
    "and": "a negated conjunction",
    "not": "a double negation",
    **dict.fromkeys(("<", "<=", ">", ">=", "="), "a numeric condition"),
}


class Literal(NamedTuple):
    predicate: str
    arguments: tuple[str, ...]
    positive: bool

    def __str__(self) -> str:
        text = atom((self.predicate, *self.arguments))
        return text if self.positive else negate(text)


class Vocabulary:
    def __init__(self) -> None:
        self.arities: dict[str, int] = {}
        self.objects: dict[str, set[str]] = {}
        """Each object's declared types."""
        self._parents: dict[str, set[str]] = defaultdict(set, {ROOT_TYPE: set()})

    @property
    def types(self) -> Collection[str]:
        return self._parents.keys()

    def declare_types(self, items: Sequence[Node]) -> None:
        for name, parents in typed_list(items):
            self._parents[name.text] |= parents
            self._mention(parents)

    def declare_objects(self, items: Sequence[Node]) -> None:
        for name, types in typed_list(items):
            if name.text.startswith("?"):
                raise name.unexpected("an object's name")
            self.objects.setdefault(name.text, set()).update(types)
            self._mention(types)

    def declare_predicates(self, items: Sequence[Node]) -> None:
        for item in items:
            group = expect_group(item, "a predicate such as (at ?r - room)")
            if group.head in ("", "and", "not"):
                raise group.unexpected("a predicate such as (at ?r - room)")
            parameters = list(typed_list(group.rest))
            if self.arities.setdefault(group.head, len(parameters)) != len(parameters):
                raise group.error(f"predicate '{group.head}' is declared again with another number of arguments")
            self._mention(name for _, types in parameters for name in types)

    def objects_of(self, types: Collection[str]) -> list[str]:
        """The objects of any of these types or their subtypes."""
        wanted = set(types)
        while more := {name for name, parents in self._parents.items() if parents & wanted} - wanted:
            wanted |= more
        return [name for name, declared in self.objects.items() if ROOT_TYPE in wanted or declared & wanted]

    def literal(self, group: Group, variables: Collection[str] = (), *, equality: bool = False) -> Literal:
        positive = group.head != "not"
        if not positive:
            if len(group.items) != 2:
                raise group.unexpected("one fact after 'not'")
            group = expect_group(group.items[1], "a fact in parentheses after 'not'")
        arity = self._arity(group, equality)
        words = [expect_word(item, f"an argument of '{group.head}'") for item in group.rest]
        if len(words) != arity:
            raise group.error(f"'{group.head}' takes {arity} argument(s), but {_show(group)} has {len(words)}")
        for word in words:
            kind, known = ("variable", variables) if word.text.startswith("?") else ("object", self.objects)
            if word.text not in known:
                raise word.error(f"unknown {kind} '{word}' in {_show(group)}.{did_you_mean(word.text, known)}")
        return Literal(group.head, tuple(word.text for word in words), positive)

    def _arity(self, group: Group, equality: bool) -> int:
        head, flat = group.head, all(isinstance(item, Word) for item in group.items)
        if head == "=" and flat:
            if not equality:
                raise group.error(f"equality is allowed in preconditions only: {_show(group)}")
            return 2
        if head in _UNSUPPORTED and not (flat and head in self.arities):
            raise group.error(f"{_UNSUPPORTED[head]} is not supported: {_show(group)}")
        if not head:
            raise group.unexpected("a fact such as (at store)")
        if head not in self.arities:
            raise group.error(f"unknown predicate '{head}' in {_show(group)}.{did_you_mean(head, self.arities)}")
        return self.arities[head]

    def _mention(self, types: Iterable[str]) -> None:
        """Planners take a type that is used without a declaration as a subtype of object."""
        for name in types:
            self._parents.setdefault(name, set())


def conjuncts(nodes: Iterable[Node]) -> Iterator[Group]:
    """The members of a conjunction, however its `and`s are nested."""
    for node in nodes:
        group = expect_group(node, "a fact in parentheses, such as (at store)")
        if group.head == "and":
            yield from conjuncts(group.rest)
        elif group.items:
            yield group


def typed_list(items: Sequence[Node]) -> Iterator[tuple[Word, frozenset[str]]]:
    """Reads `a b - room c - (either box bag) d`."""
    names: list[Word] = []
    remaining = iter(items)
    for item in remaining:
        word = expect_word(item, "a name")
        if not word.text.startswith("-"):
            names.append(word)
            continue
        kind = next(remaining, None) if word.text == "-" else Word(word.file, word.line, word.text[1:])
        if kind is None:
            raise word.error("expected a type after '-'")
        choices = kind.rest if isinstance(kind, Group) and kind.head == "either" else [kind]
        types = frozenset(expect_word(choice, "a type").text for choice in choices)
        yield from ((name, types) for name in names)
        names = []
    yield from ((name, frozenset({ROOT_TYPE})) for name in names)


def _show(group: Group) -> str:
    return excerpt(str(group), 80)
