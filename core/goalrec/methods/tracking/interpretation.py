"""What an observation means: the actions that have happened, seen or missed, and the belief that they lead to.

An observation that the belief does not allow is bridged by a relaxed plan, whose actions are taken to have been
missed. The new belief is left in the workspace's `AFTER`, and the actions in its `CANDIDATES` and `MISSED`.
"""

from typing import NamedTuple

from goalrec.methods.tracking.belief import assume, copy, equal, execute, has
from goalrec.methods.tracking.compiler import kernel
from goalrec.methods.tracking.exploration import OUT_OF_REACH, outlook, precondition_cost, relaxed_plan
from goalrec.methods.tracking.layout import SUSPECT
from goalrec.methods.tracking.record import belief_in, earlier_belief_in
from goalrec.methods.tracking.tables import Ints, Tables, items
from goalrec.methods.tracking.workspace import (
    AFTER,
    ANY,
    CANDIDATES,
    COST,
    MISSED,
    NEEDED,
    PAID,
    TRIAL,
    TRUTH,
    Outlooks,
    Workspace,
)


class Step(NamedTuple):
    """How an observation was understood."""

    before: int
    """The slot with the outlook from the belief that it started in."""
    candidates: int
    """How many actions it may equally well have been."""
    missed: int
    """How many actions were missed before it."""
    fits: bool
    """Whether the belief allowed it as it stood."""
    is_news: bool
    """False if it only repeats what was believed."""


@kernel
def interpret_action(tables: Tables, cache: Outlooks, work: Workspace, record: Ints, name: int) -> Step:
    """Understands an observed action. If it shows the last step to be spurious, that is taken out of the record."""
    belief, earlier = belief_in(tables, record), earlier_belief_in(tables, record)
    namesakes, before = items(tables, tables.namesakes + name), outlook(tables, cache, work, belief)
    gap = _least_gap(tables, cache.atoms[before], namesakes)
    if gap:
        fallback = outlook(tables, cache, work, earlier)
        fallback_gap = _least_gap(tables, cache.atoms[fallback], namesakes)
        if not fallback_gap:
            _take_nearest(tables, work, cache.atoms[fallback], namesakes, 0, earlier)
            if equal(work.beliefs[AFTER], belief):  # Sent twice, or after the state that it led to.
                return Step(before, 0, 0, True, False)
        if fallback_gap < gap and (record[SUSPECT] or gap == OUT_OF_REACH):
            copy(earlier, belief)
            before, gap = fallback, fallback_gap
    candidates, missed = _take_nearest(tables, work, cache.atoms[before], namesakes, gap, belief)
    return Step(before, candidates, missed, gap == 0, True)


@kernel
def interpret_facts(tables: Tables, cache: Outlooks, work: Workspace, record: Ints, told: Ints, complete: bool) -> Step:
    """Understands observed facts. `told` has the set of those that hold, and then the set of all that it speaks of."""
    belief, after = belief_in(tables, record), work.beliefs[AFTER]
    before, wanted = outlook(tables, cache, work, belief), work.by_atom[NEEDED]
    atoms, changed, count = cache.atoms[before], -1, 0
    for fact in range(tables.facts):
        if has(told[tables.words :], fact) and has(told, fact) != has(belief, fact):
            changed = fact
            wanted[count] = fact if has(told, fact) else tables.opposite[fact]
            count += wanted[count] >= 0 and atoms[COST, wanted[count]] < OUT_OF_REACH

    candidates = missed = 0
    copy(belief, after)
    if changed >= 0:
        for action in items(tables, tables.changers + changed):
            if not precondition_cost(tables, atoms, action):
                copy(belief, work.beliefs[TRIAL])
                execute(tables, action, work.beliefs[TRIAL], work.by_atom[TRUTH])
                if _agrees(tables, work.beliefs[TRIAL], told):
                    candidates = _add_candidate(work, action, candidates)
    fits = candidates > 0
    if fits:
        _keep_what_is_certain(tables, work, belief)
    else:
        steps = _bridge(tables, work, atoms, wanted[:count], after)
        candidates, missed = min(1, steps), max(0, steps - 1)
        work.by_operator[CANDIDATES, 0] = work.by_operator[MISSED, missed]

    for fact in range(tables.facts):
        if has(told, fact):
            assume(tables, fact, after)
    for word in range(tables.words):
        spoken_of = told[tables.words + word]
        # Whatever replaces a fact that has ceased to hold is unknown, unless an action or a whole state says so.
        vanished = 0 if fits else after[word] & spoken_of & ~told[word]
        after[tables.words + word] = 0 if complete else after[tables.words + word] | vanished
        after[word] = after[word] & ~spoken_of | told[word]
    return Step(before, candidates, missed, fits, changed >= 0)


@kernel
def _least_gap(tables: Tables, atoms: Ints, actions: Ints) -> int:
    gap = OUT_OF_REACH
    for action in actions:
        gap = min(gap, precondition_cost(tables, atoms, action))
    return gap


@kernel
def _take_nearest(
    tables: Tables, work: Workspace, atoms: Ints, actions: Ints, gap: int, belief: Ints
) -> tuple[int, int]:
    """Executes those of the actions whose preconditions cost `gap`. Returns how many, and how many were missed."""
    candidates = missed = 0
    for action in actions:
        if precondition_cost(tables, atoms, action) == gap:
            copy(belief, work.beliefs[TRIAL])
            if gap:
                missed = _bridge(tables, work, atoms, items(tables, tables.needs + action), work.beliefs[TRIAL])
            execute(tables, action, work.beliefs[TRIAL], work.by_atom[TRUTH])
            candidates = _add_candidate(work, action, candidates)
    _keep_what_is_certain(tables, work, belief)
    return candidates, missed


@kernel
def _bridge(tables: Tables, work: Workspace, atoms: Ints, wanted: Ints, belief: Ints) -> int:
    """Executes a relaxed plan to the wanted atoms, nearest action first. Lists it as `MISSED`, and returns its size."""
    plan, costs = work.by_operator[MISSED], work.by_operator[PAID]
    size = relaxed_plan(tables, work, atoms, wanted, plan)
    for at in range(size // 2):  # It was found from the far end, so this leaves little to sort.
        plan[at], plan[size - 1 - at] = plan[size - 1 - at], plan[at]
    for end in range(size):
        at, action, cost = end, plan[end], precondition_cost(tables, atoms, plan[end])
        while at and costs[at - 1] > cost:
            plan[at], costs[at] = plan[at - 1], costs[at - 1]
            at -= 1
        plan[at], costs[at] = action, cost
    for action in plan[:size]:
        execute(tables, action, belief, work.by_atom[TRUTH])
    return size


@kernel
def _add_candidate(work: Workspace, action: int, count: int) -> int:
    """Adds an action, whose outcome is `TRIAL`. `AFTER` keeps what all outcomes have, and `ANY` what one has."""
    work.by_operator[CANDIDATES, count] = action
    for word in range(work.beliefs.shape[1]):
        outcome = work.beliefs[TRIAL, word]
        work.beliefs[AFTER, word] = outcome & work.beliefs[AFTER, word] if count else outcome
        work.beliefs[ANY, word] = outcome | work.beliefs[ANY, word] if count else outcome
    return count + 1


@kernel
def _keep_what_is_certain(tables: Tables, work: Workspace, belief: Ints) -> None:
    """A fact changes only if all candidates change it. One that only some add counts as lost."""
    after, in_any = work.beliefs[AFTER], work.beliefs[ANY]
    for word in range(tables.words):
        after[word] |= in_any[word] & belief[word]
        after[tables.words + word] = in_any[tables.words + word] | in_any[word] & ~after[word]


@kernel
def _agrees(tables: Tables, belief: Ints, told: Ints) -> bool:
    for word in range(tables.words):  # noqa: SIM110
        if (belief[word] ^ told[word]) & told[tables.words + word]:
            return False
    return True
