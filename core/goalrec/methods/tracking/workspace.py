"""The memory in which kernels work. It belongs to one scorer, and no result depends on what it held before."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from goalrec.methods.tracking.tables import Floats, Ints, Tables
from goalrec.methods.tracking.terms import CONTEXTS, EVIDENCE_TERMS, LEAVING_TERMS, ODDNESS_TERMS

CACHE_BYTES = 2**24
"""For each model's outlooks. One that is larger than a quarter of this still gets `WAYS` slots."""
WAYS = 4
"""A belief's outlook may lie in any of so many slots. An observation uses three at most, so none evicts its own."""

# What an outlook has for each atom: its cost under the additive heuristic, how many operators achieve it at that cost,
# and the first of them.
COST, TIES, SUPPORTER = range(3)
# What it has for each goal: the sum of its subgoals' costs; its relaxed plans' mean cost; one such plan's length; the
# plans' mean number of actions that undo a subgoal; whether it holds; whether it cannot be reached; and from
# `PLANNED_AT` on, how many of the plans' actions have each depth. Costs are in typical steps here.
DISTANCE, SIZE, STEPS, THREATS, HOLDS, BLOCKED, PLANNED_AT = range(7)
DEPTHS = 10
"""An action's depth tells how far it is from applicable: 0 if it is, then up to 1, 2, 4, 8 … steps away."""


class Outlooks(NamedTuple):
    """A cache of what `exploration.py` has found from a belief, in slots. All agents of a model share it."""

    beliefs: Ints
    last_used: NDArray[np.int64]
    """By the count of look-ups, which is the last entry. 0 for an empty slot."""
    atoms: Ints
    """By slot, `COST` or its like, and atom."""
    need: NDArray[np.float32]
    """By slot, atom and goal: the share of the goal's relaxed plans that need the atom."""
    goals: Floats
    """By slot, `DISTANCE` or its like, and goal."""
    options: Ints
    """By slot and depth: how many actions there are at all."""


class Workspace(NamedTuple):
    """Arrays for intermediate results."""

    by_atom: Ints
    by_operator: Ints
    heap: NDArray[np.int64]
    beliefs: Ints
    by_goal: Floats
    terms: Floats
    """The last step's terms of evidence, for each goal. `terms.py` lists these and the following."""
    context: Floats
    term_weights: Floats
    leaving_terms: Floats
    oddness_terms: Floats


# The rows of `by_atom`, `by_operator`, `beliefs` and `by_goal`.
TRUTH, SETTLED, NEEDED, VISITED, STACK = range(5)
UNMET, PAID, FIRED, PLANNED, MISSED, CANDIDATES = range(6)
AFTER, TRIAL, ANY = range(3)
SHARE, AMOUNT, EVIDENCE, EXPECTED = range(4)


def new_outlooks(tables: Tables, cache_bytes: int) -> Outlooks:
    """An empty cache of about this size. Memory is taken only as slots are filled."""
    atoms, goals = len(tables.opposite), tables.goals
    slot_bytes = 8 * (tables.words + 1 + (PLANNED_AT + DEPTHS) * goals) + 4 * (atoms * (SUPPORTER + 1 + goals) + DEPTHS)
    slots = WAYS * max(1, cache_bytes // slot_bytes // WAYS)
    return Outlooks(
        np.zeros((slots, 2 * tables.words), np.int32),
        np.zeros(slots + 1, np.int64),
        np.zeros((slots, SUPPORTER + 1, atoms), np.int32),
        np.zeros((slots, atoms, goals), np.float32),
        np.zeros((slots, PLANNED_AT + DEPTHS, goals)),
        np.zeros((slots, DEPTHS), np.int32),
    )


def new_workspace(tables: Tables) -> Workspace:
    """Arrays that are large enough for any observation under these tables."""
    atoms, operators = len(tables.opposite), len(tables.costs)
    achievements = int(tables.starts[tables.gives + operators] - tables.starts[tables.gives])
    return Workspace(
        np.zeros((STACK + 1, atoms + 1), np.int32),
        np.zeros((CANDIDATES + 1, operators + 1), np.int32),
        np.zeros(achievements + atoms + 1, np.int64),
        np.zeros((ANY + 1, 2 * tables.words), np.int32),
        np.zeros((EXPECTED + 1, tables.goals)),
        np.zeros((tables.goals, len(EVIDENCE_TERMS))),
        np.zeros(len(CONTEXTS)),
        np.zeros(len(EVIDENCE_TERMS)),
        np.zeros((tables.goals, len(LEAVING_TERMS))),
        np.zeros(len(ODDNESS_TERMS)),
    )
