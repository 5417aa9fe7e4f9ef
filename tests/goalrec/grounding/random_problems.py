"""Small random PDDL problems, with an interpreter that shares no code with the grounder."""

import tempfile
from dataclasses import dataclass
from itertools import product
from pathlib import Path

from hypothesis import strategies as st

import goalrec
from tests.support import write_problem

# `crate` is a subtype of `thing`, and `k` is a constant of the domain.
OBJECTS = {"thing": ("k", "a", "b"), "crate": ("b",), "object": ("k", "a", "b", "c")}
ARITIES = {"p": 0, "q": 1, "r": 1, "s": 2}


def text(predicate, arguments, positive=True):
    atom = f"({' '.join((predicate, *arguments))})"
    return atom if positive else f"(not {atom})"


def literals(terms, predicates=ARITIES, signs=(True, True, False)):
    return st.sampled_from(sorted(predicates)).flatmap(
        lambda name: st.tuples(
            st.just(name), st.tuples(*[st.sampled_from(terms)] * predicates[name]), st.sampled_from(signs)
        )
    )


@dataclass
class Problem:
    schemas: list
    initial: set
    goals: list

    def ground_actions(self):
        """(name, positive conditions, negative conditions, adds, deletes) wherever the equalities hold."""
        for index, (types, precondition, effect) in enumerate(self.schemas):
            for objects in product(*(OBJECTS[name] for name in types)):
                value = {"k": "k"} | {f"?x{i}": name for i, name in enumerate(objects)}
                if all((value[t[0]] == value[t[1]]) == sign for p, t, sign in precondition if p == "="):
                    parts = [
                        {text(p, [value[t] for t in terms]) for p, terms, s in part if s == sign and p != "="}
                        for part in (precondition, effect)
                        for sign in (True, False)
                    ]
                    yield text(f"act{index}", objects), *parts

    def compile(self, **options):
        actions = [
            f"(:action act{index} :parameters ({' '.join(f'?x{i} - {t}' for i, t in enumerate(types))})"
            f" :precondition (and {' '.join(text(*x) for x in pre)}) :effect (and {' '.join(text(*x) for x in eff)}))"
            for index, (types, pre, eff) in enumerate(self.schemas)
        ]
        with tempfile.TemporaryDirectory() as folder:
            write_problem(
                Path(folder),
                "(define (domain d) (:types crate - thing) (:constants k - thing)"
                f" (:predicates (p) (q ?a) (r ?a) (s ?a ?b)) {' '.join(actions)})",
                f"(define (problem x) (:objects a - thing b - crate c) (:init {' '.join(sorted(self.initial))}))",
                "\n".join(", ".join(text(*literal) for literal in goal) for goal in self.goals),
            )
            return goalrec.compile_model(folder, **options)


@st.composite
def problems(draw):
    schemas = []
    for _ in range(draw(st.integers(2, 5))):
        types = draw(st.lists(st.sampled_from(sorted(OBJECTS)), min_size=1, max_size=2))
        terms = [*(f"?x{i}" for i in range(len(types))), "k"]
        precondition = draw(st.lists(literals(terms, ARITIES | {"=": 2}, (True, False)), max_size=2))
        schemas.append((types, precondition, draw(st.lists(literals(terms), min_size=1, max_size=3))))
    ground = literals(OBJECTS["object"])
    initial = {text(name, arguments) for name, arguments, _ in draw(st.lists(ground, max_size=8))}
    return Problem(schemas, initial, draw(st.lists(st.lists(ground, min_size=1, max_size=3), min_size=2, max_size=4)))
