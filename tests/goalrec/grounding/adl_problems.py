"""Seeded random ADL problems as nested lists, with an interpreter that shares no code with the grounder."""

from itertools import product
from random import Random

from tests.support import write_problem

OBJECTS = {"thing": ("k", "a", "b"), "crate": ("b",), "object": ("k", "a", "b", "c"), "ghost": ()}
BASIC = {"p": 0, "q": 1, "r": 1, "s": 2, "fixed": 1, "link": 2}
CHANGED = ("p", "q", "r", "s")
# `far` may use itself and deny `near`; `near` may only use itself.
DERIVED = {"near": 1, "far": 2}


def text(tree):
    return tree if isinstance(tree, str) else f"({' '.join(map(text, tree))})"


def fact(tree, binding):
    return text([binding.get(word, word) for word in tree])


def bindings(typed, binding):
    """For `[?x, -, TYPE, …]`."""
    for values in product(*(OBJECTS[kind] for kind in typed[2::3])):
        yield binding | dict(zip(typed[::3], values, strict=True))


def holds(tree, binding, test, value=True):
    """Whether the condition can have this value, if `test(fact, value)` tells that of a fact."""
    head, *rest = tree
    if head == "not":
        return holds(rest[0], binding, test, not value)
    if head == "imply":
        return holds(["or", ["not", rest[0]], rest[1]], binding, test, value)
    if head == "=":
        return (binding.get(rest[0], rest[0]) == binding.get(rest[1], rest[1])) == value
    if head in ("and", "or"):
        parts = (holds(part, binding, test, value) for part in rest)
    elif head in ("forall", "exists"):
        parts = (holds(rest[1], inner, test, value) for inner in bindings(rest[0], binding))
    else:
        return test(fact(tree, binding), value)
    return all(parts) if (head in ("and", "forall")) == value else any(parts)


def changes(tree, binding, test):
    """Each fact that the effect changes, with its new value."""
    head, *rest = tree
    if head == "and":
        return [change for part in rest for change in changes(part, binding, test)]
    if head == "forall":
        return [change for inner in bindings(rest[0], binding) for change in changes(rest[1], inner, test)]
    if head == "when":
        return changes(rest[1], binding, test) if holds(rest[0], binding, test) else []
    return [(fact(rest[0], binding), False) if head == "not" else (fact(tree, binding), True)]


class AdlProblem:
    def __init__(self, seed, derived=True):
        self._random = random = Random(seed)
        self._usable = dict.fromkeys(BASIC, (True, False))
        self.rules = []
        for name, arity in DERIVED.items() if derived else ():
            self._usable[name] = (True,)
            for _ in range(2):
                typed = [word for index in range(arity) for word in (f"?d{index}", "-", "object")]
                self.rules.append((name, typed, self._condition(typed[::3], 2)))
            self._usable[name] = (True, False)
        self.actions = []
        for index in range(random.randint(3, 6)):
            typed = [word for n in range(random.randint(0, 2)) for word in (f"?x{n}", "-", self._type())]
            effect = ["and", *(self._effect(typed[::3], 2) for _ in range(random.randint(1, 3)))]
            self.actions.append((f"act{index}", typed, self._condition(typed[::3], random.randint(0, 3)), effect))
        self.initial = [self._fact(OBJECTS["object"], BASIC) for _ in range(random.randint(1, 10))]
        self.goals = [[self._condition([], 2), self._fact(OBJECTS["thing"], CHANGED)] for _ in range(3)]

    def domain(self):
        return [
            *("define", ["domain", "random"], [":requirements", ":adl", ":derived-predicates"]),
            [":types", "crate", "-", "thing", "thing", "ghost", "-", "object"],
            [":constants", "k", "-", "thing"],
            [":predicates", *([name, *(f"?v{i}" for i in range(n))] for name, n in (BASIC | DERIVED).items())],
            *([":derived", [name, *typed], body] for name, typed, body in self.rules),
            *([":action", n, ":parameters", t, ":precondition", p, ":effect", e] for n, t, p, e in self.actions),
        ]

    def problem(self):
        objects = [":objects", "a", "-", "thing", "b", "-", "crate", "c", "-", "object"]
        return ["define", ["problem", "one"], [":domain", "random"], objects, [":init", *self.initial]]

    def write(self, folder):
        goals = "\n".join(f"goal{index}: {' '.join(map(text, goal))}" for index, goal in enumerate(self.goals))
        return write_problem(folder, text(self.domain()), text(self.problem()), goals)

    def start(self):
        return frozenset(map(text, self.initial))

    def ground_actions(self):
        for name, typed, precondition, effect in self.actions:
            for binding in bindings(typed, {}):
                yield fact([name, *typed[::3]], binding), binding, precondition, effect

    def test_of(self, state):
        """Tells the value of basic and derived facts in a real state."""
        true = set(state)

        def test(name, value):
            return (name in true) == value

        for layer in DERIVED:
            rules = [(name, typed, body) for name, typed, body in self.rules if name == layer]
            while new := {
                fact([name, *typed[::3]], binding)
                for name, typed, body in rules
                for binding in bindings(typed, {})
                if holds(body, binding, test)
            } - set(true):
                true |= new
        return test

    def successors(self, state):
        test = self.test_of(state)
        for name, binding, precondition, effect in self.ground_actions():
            if holds(precondition, binding, test):
                changed = changes(effect, binding, test)
                yield name, state - {f for f, value in changed if not value} | {f for f, value in changed if value}

    def _type(self):
        return self._random.choice(["thing", "object", "thing", "object", "crate"] * 3 + ["ghost"])

    def _fact(self, terms, predicates):
        name = self._random.choice(list(predicates))
        return [name, *(self._random.choice(terms) for _ in range((BASIC | DERIVED)[name]))]

    def _condition(self, variables, depth, value=True):
        random = self._random
        kind = random.choice(["fact", "fact", "and", "or", "not", "imply", "exists", "forall"]) if depth else "fact"
        if kind == "not":
            return ["not", self._condition(variables, depth - 1, not value)]
        if kind == "imply":
            return ["imply", *(self._condition(variables, depth - 1, sign) for sign in (not value, value))]
        if kind in ("and", "or"):
            return [
                kind,
                *(self._condition(variables, depth - 1, value) for _ in range(random.choice([2, 2, 2, 3, 0]))),
            ]
        if kind != "fact":
            name = random.choice(["?y", "?z", "?x0"])  # It may hide an outer one.
            return [kind, [name, "-", self._type()], self._condition([*variables, name, name], depth - 1, value)]
        terms, plain = [*variables, *variables, "k"], random.random() < 0.7
        if random.random() < 0.1:
            tree = ["=", random.choice(terms), random.choice(terms)]
        else:
            tree = self._fact(terms, [name for name, signs in self._usable.items() if (plain == value) in signs])
        return tree if plain else ["not", tree]

    def _effect(self, variables, depth):
        kind = self._random.choice(["fact", "when", "when", "forall"]) if depth else "fact"
        if kind == "when":
            fact = self._fact([*variables, "k"], CHANGED)
            return [
                "when",
                self._random.choice([fact, self._condition(variables, 2)]),
                self._effect(variables, depth - 1),
            ]
        if kind == "forall":
            return ["forall", ["?e", "-", self._type()], self._effect([*variables, "?e", "?e"], depth - 1)]
        tree = self._fact([*variables, *variables, "k"], CHANGED)
        return tree if self._random.random() < 0.7 else ["not", tree]
