"""Search with a goal agenda (Koehler and Hoffmann, JAIR 2000): one subgoal after another, in a reasonable order.

It solves large problems whose subgoals get in each other's way, or are so many that the heuristic sees no progress. It
never goes back on a subgoal, so it may walk into a dead end where a search for the whole goal would not.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

from goalrec.grounding.task import Conjunction, Instance
from goalrec.simulation.best_first import novelty_search
from goalrec.simulation.relaxed_plans import Heuristic
from goalrec.simulation.search import Plan, Search, Work, limited
from goalrec.simulation.state_space import Bits, StateSpace

_RESCUES = 3
"""How often one subgoal may be pursued out of turn."""


def agenda_search(space: StateSpace, state: Bits, whole: Heuristic, effort: float) -> Search:
    """Adds the nearest subgoal that need not wait for another to those that must hold, and plans on from there.

    It gives up if one subgoal takes more than `effort`.
    """
    relaxed, costs = whole.relaxed, whole.costs

    def reach(state: Bits, atoms: Conjunction) -> Search:
        return limited(novelty_search(space, state, Heuristic(relaxed, atoms, costs)), effort)

    adders, deleters = defaultdict[str, list[Instance]](list), defaultdict[str, list[int]](list)
    for action, instance in enumerate(space.instances):
        for fact in set(instance.adds).union(*(change.adds for change in instance.conditional)):
            adders[fact].append(instance)
        for fact in set(instance.deletes).difference(instance.adds):
            deleters[fact].append(action)
        yield 3
    waits_for = yield from _reasonable_orders(whole.goal, adders)

    plan: Plan = []
    kept: Conjunction = ()
    rescues = Counter[str]()
    while waits_for:
        # Where the orders form a circle, those that wait for the fewest go first.
        fewest, distance = min(map(len, waits_for.values())), whole.distances(state)
        subgoal = min((atom for atom, others in waits_for.items() if len(others) == fewest), key=distance.__getitem__)
        wanted = (*kept, subgoal)
        if (steps := (yield from reach(state, wanted))) is None:
            return None

        sparing = costs.copy()
        sparing[[action for atom in wanted for action in deleters[atom]]] = math.inf
        distance = Heuristic(relaxed, whole.goal, sparing).distances(space.after_all(state, steps))
        yield 2 * relaxed.effort + 2 * len(whole.goal)
        if shut_in := [atom for atom in waits_for if distance[atom] == math.inf and rescues[atom] < _RESCUES]:
            # Keeping this subgoal would shut another in. Reaching that one first brings out whatever it needs.
            rescues[rescued := min(shut_in, key=rescues.__getitem__)] += 1
            if (steps := (yield from reach(state, (*kept, rescued)))) is None:
                return None
        else:
            kept = wanted
            del waits_for[subgoal]
            for others in waits_for.values():
                others.discard(subgoal)
        plan += steps
        state = space.after_all(state, steps)
    return plan


def _reasonable_orders(goal: Conjunction, adders: Mapping[str, Sequence[Instance]]) -> Work[dict[str, set[str]]]:
    """For each subgoal, those that should come before it, because they cannot be reached without undoing it."""
    orders = {}
    for subgoal in goal:
        orders[subgoal] = _blocked_by(subgoal, goal, adders)
        yield 4 * len(goal)
    return orders


def _blocked_by(subgoal: str, goal: Conjunction, adders: Mapping[str, Sequence[Instance]]) -> set[str]:
    """The other subgoals that seem out of reach, looking two actions back, once this one is reached and kept."""
    deleted = [set(instance.deletes).difference(instance.adds) for instance in adders.get(subgoal, ())]
    false = set.intersection(*deleted) if deleted else set()

    def usable(instance: Instance) -> bool:
        return subgoal not in instance.deletes and false.isdisjoint(instance.preconditions)

    def obtainable(fact: str) -> bool:
        return fact not in adders or any(map(usable, adders[fact]))

    def possible(other: str) -> bool:
        return other not in adders or any(usable(a) and all(map(obtainable, a.preconditions)) for a in adders[other])

    return {other for other in goal if other != subgoal and not possible(other)}
