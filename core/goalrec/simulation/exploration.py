"""The inner loop of the FF heuristic, compiled by numba: a search spends nearly all of its time here."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

Numbers = NDArray[np.int64]
Costs = NDArray[np.float64]


@cache
def compiled_exploration() -> Callable[..., Any]:
    """`_explore` as machine code, which is kept on disk wherever numba finds a folder that it may write to."""
    try:
        return numba.njit(cache=True)(_explore)
    except RuntimeError:
        return numba.njit(_explore)


def _explore(
    state: NDArray[np.uint8],
    goal: Numbers,
    costs: Costs,
    given_by: Numbers,
    needs: Numbers,
    adds: Numbers,
    users: Numbers,
    best: Costs,
    chosen: Numbers,
) -> tuple[int, float]:
    """Finds a relaxed plan. Returns its number of operators, or -1 if there is none, and its cost.

    `given_by` has, for each atom, a bit of the state and the value at which the atom holds. `needs`, `adds` and `users`
    are packed lists: list i of a table is `table[table[i] : table[i + 1]]`. The atoms' costs by h_add are written to
    `best`, where those of the goal are final, and the plan's operators to `chosen`.
    """
    atoms, operators = len(given_by), len(costs)
    supporter, unmet, paid = np.empty(atoms, np.int64), np.empty(operators, np.int64), np.empty(operators, np.float64)
    # A binary heap of atoms by cost, in which `place` says where each atom is.
    heap, place, queued = np.empty(atoms, np.int64), np.empty(atoms, np.int64), 0

    def before(one: int, other: int) -> bool:
        return best[one] < best[other] or (best[one] == best[other] and one < other)

    def offer(operator: int, cost: float, queued: int) -> int:
        for at in range(adds[operator], adds[operator + 1]):
            atom = adds[at]
            if cost < best[atom]:
                if best[atom] == np.inf:
                    place[atom] = queued
                    queued += 1
                best[atom], supporter[atom], hole = cost, operator, place[atom]
                while hole and before(atom, heap[(hole - 1) >> 1]):
                    heap[hole] = heap[(hole - 1) >> 1]
                    place[heap[hole]] = hole
                    hole = (hole - 1) >> 1
                heap[hole], place[atom] = atom, hole
        return queued

    for atom in range(atoms):
        best[atom], supporter[atom], bit = np.inf, -1, given_by[atom, 0]
        if (state[bit >> 3] >> (bit & 7)) & 1 == given_by[atom, 1]:
            best[atom], heap[queued], place[atom] = 0.0, atom, queued
            queued += 1
    for operator in range(operators):
        unmet[operator], paid[operator] = needs[operator + 1] - needs[operator], 0.0
        if not unmet[operator]:
            queued = offer(operator, costs[operator], queued)

    settled = 0  # How many of the goal's atoms, from the first, have their final cost.
    while queued and settled < len(goal):
        queued -= 1
        nearest, last, hole = heap[0], heap[queued], 0
        while 2 * hole + 1 < queued:
            child = 2 * hole + 1
            if child + 1 < queued and before(heap[child + 1], heap[child]):
                child += 1
            if before(last, heap[child]):
                break
            heap[hole], place[heap[child]] = heap[child], hole
            hole = child
        heap[hole], place[last] = last, hole

        while settled < len(goal) and best[goal[settled]] <= best[nearest]:
            settled += 1
        for use in range(users[nearest], users[nearest + 1]):
            user = users[use]
            unmet[user] -= 1
            paid[user] += best[nearest]
            if not unmet[user]:
                queued = offer(user, paid[user] + costs[user], queued)
    if settled < len(goal):
        return -1, np.inf

    needed = list(goal)
    while needed:
        adder = supporter[needed.pop()]
        if adder >= 0 and not unmet[adder]:
            unmet[adder] = -1
            for at in range(needs[adder], needs[adder + 1]):
                needed.append(needs[at])
    size, estimate = 0, 0.0
    for operator in range(operators):
        if unmet[operator] < 0:
            chosen[size] = operator
            size += 1
            estimate += costs[operator]
    return size, estimate
