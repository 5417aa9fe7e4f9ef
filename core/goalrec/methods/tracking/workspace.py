"""The memory in which kernels work. It belongs to one scorer, and no result depends on what it held before."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from goalrec.methods.tracking.tables import Floats, Ints, Tables
from goalrec.methods.tracking.weights import CONTEXTS, REASONS_TO_LEAVE, SIGNS, TERMS

CACHE_BYTES = 2**24
"""For each model's outlooks. One that is larger than a quarter of this still gets `WAYS` slots."""
WAYS = 4
"""A belief's outlook may lie in any of so many slots. An observation uses three at most, so none evicts its own."""

# What an outlook has for each atom.
COST, TIES, SUPPORTER = range(3)
# What it has for each goal.
DISTANCE, SIZE, PLAN_COST, STEPS, READY, THREATS, HOLDS, BLOCKED, OPTIONS = range(9)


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


class Workspace(NamedTuple):
    """Arrays for intermediate results."""

    by_atom: Ints
    by_operator: Ints
    heap: NDArray[np.int64]
    beliefs: Ints
    by_goal: Floats
    terms: Floats
    """The last step's terms of evidence, for each goal."""
    context: Floats
    """What their weights depended on."""
    term_weights: Floats
    reasons_to_leave: Floats
    """For each goal, the terms that told how likely the agent was to leave it before the last step."""
    signs: Floats
    """The last step's signs of serving no goal."""


# The rows of `by_atom`, `by_operator`, `beliefs` and `by_goal`.
TRUTH, SETTLED, NEEDED, VISITED, STACK = range(5)
UNMET, PAID, FIRED, PLANNED, MISSED, CANDIDATES = range(6)
AFTER, TRIAL, ANY = range(3)
SHARE, SUM, EVIDENCE, EXPECTED = range(4)


def new_outlooks(tables: Tables, cache_bytes: int) -> Outlooks:
    """An empty cache of about this size. Memory is taken only as slots are filled."""
    atoms, goals = len(tables.opposite), tables.goals
    slot_bytes = 8 * tables.words + 8 + 4 * atoms * (SUPPORTER + 1 + goals) + 8 * (OPTIONS + 1) * goals
    slots = WAYS * max(1, cache_bytes // slot_bytes // WAYS)
    return Outlooks(
        np.zeros((slots, 2 * tables.words), np.int32),
        np.zeros(slots + 1, np.int64),
        np.zeros((slots, SUPPORTER + 1, atoms), np.int32),
        np.zeros((slots, atoms, goals), np.float32),
        np.zeros((slots, OPTIONS + 1, goals)),
    )


def new_workspace(tables: Tables) -> Workspace:
    """Arrays that are large enough for any observation under these tables."""
    atoms, operators = len(tables.opposite), len(tables.costs)
    achievements = int(tables.starts[tables.gives + operators] - tables.starts[tables.gives])
    return Workspace(
        np.zeros((STACK + 1, atoms + 1), np.int32),
        np.zeros((CANDIDATES + 1, operators), np.int32),
        np.zeros(achievements + atoms + 1, np.int64),
        np.zeros((ANY + 1, 2 * tables.words), np.int32),
        np.zeros((EXPECTED + 1, tables.goals)),
        np.zeros((tables.goals, len(TERMS))),
        np.zeros(len(CONTEXTS)),
        np.zeros(len(TERMS)),
        np.zeros((tables.goals, len(REASONS_TO_LEAVE))),
        np.zeros(len(SIGNS)),
    )
