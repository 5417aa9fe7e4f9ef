"""Corridors of numbered cells, in which anyone can see what `tracking` should say."""

from itertools import pairwise

import goalrec
from tests.goalrec.methods.small_worlds import DOMAIN
from tests.support import write_problem


def corridor(folder, goals, *, cells=range(70), start=10, one_way=(), method="tracking", **options):
    """A model whose goals are cells, by name. `one_way` has the cells from which there is no way back."""
    ways = [(a, b) for a, b in pairwise(cells)] + [(b, a) for a, b in pairwise(cells) if b not in one_way]
    init = " ".join([f"(at c{start})", *(f"(way c{a} c{b})" for a, b in ways)])
    problem = f"(define (problem p) (:objects {' '.join(f'c{cell}' for cell in cells)}) (:init {init}))"
    hyps = "".join(f"{name}: (at c{cell})\n" for name, cell in goals.items())
    return goalrec.compile_model(write_problem(folder, DOMAIN, problem, hyps), method, **options)


def moves(*stops):
    """The actions that lead from the first cell by way of the others."""
    legs = [range(a, b, 1 if b > a else -1) for a, b in pairwise(stops)]
    return [f"(go c{cell} c{cell + leg.step})" for leg in legs for cell in leg]


def follow(agent, actions):
    return [agent.observe(action) for action in actions]
