"""Greedy best-first search with the FF heuristic.

Our own, because the simulator has to run with no planner installed, and pyperplan is under the GPL.
"""

import heapq
import math
import time
from itertools import count
from random import Random

from goalrec.basics.names import is_negated, negate
from goalrec.grounding.planning_graph import RelaxedPlanningGraph
from goalrec.grounding.task import Conjunction, Task
from goalrec.grounding.world import State, World

_Path = tuple[int, "_Path"] | None


class Planner:
    """Finds plans in one task, from any state."""

    def __init__(self, task: Task, world: World) -> None:
        self._world = world
        graph = RelaxedPlanningGraph(task.initial, task.actions, task.rules)
        self._operators, self._action_of = graph.operators, graph.action_of
        self._negations = [(fact, negate(fact)) for fact in task.facts if is_negated(fact)]
        self._needs = [len(operator.preconditions) for operator in self._operators]
        self._free = [index for index, needs in enumerate(self._needs) if not needs]
        self._users: dict[str, list[int]] = {}
        for index, operator in enumerate(self._operators):
            for atom in operator.preconditions:
                self._users.setdefault(atom, []).append(index)

    def plan(self, start: State, goal: Conjunction, random: Random, seconds: float) -> list[int] | None:
        """A plan from `start` to `goal`, or None if none was found in time. Random costs vary it."""
        world, deadline = self._world, time.monotonic() + seconds
        costs = [1 + random.random() for _ in self._action_of] + [0.0] * (len(self._operators) - len(self._action_of))
        order, visited, turn = count(), set[State](), 0
        # Successors wait under their parent's estimate. Those by a helpful action are tried three times as often.
        queues: tuple[list[tuple[float, int, State, _Path]], ...] = ([(0, next(order), start, None)], [])
        while (queues[0] or queues[1]) and time.monotonic() < deadline:
            turn += 1
            _, _, state, path = heapq.heappop(queues[1] if queues[1] and (turn % 4 or not queues[0]) else queues[0])
            if path is not None:
                state = world.after(state, path[0], world.test(state))
            if state in visited:
                continue
            visited.add(state)
            if (holds := world.test(state))(goal):
                return world.without_needless(start, _listed(path), goal)
            relaxed_plan, ready = self._relaxed_plan(state, goal, costs)
            if relaxed_plan is None:
                continue
            estimate = sum(costs[index] for index in sorted(relaxed_plan))
            helpful = {self._action_of[index] for index in relaxed_plan if index < len(self._action_of)}
            for action in sorted(ready, key=costs.__getitem__):
                if holds(world.instances[action].preconditions):
                    heapq.heappush(queues[action in helpful], (estimate, next(order), state, (action, path)))
        return None

    def _relaxed_plan(self, state: State, goal: Conjunction, costs: list[float]) -> tuple[set[int] | None, list[int]]:
        """The operators of a cheap relaxed plan, and the actions whose relaxed preconditions hold already."""
        queue = [(0.0, atom, -1) for atom in state]
        queue += [(0.0, negation, -1) for negation, fact in self._negations if fact not in state]
        queue += [(costs[index], atom, index) for index in self._free for atom in self._operators[index].adds]
        heapq.heapify(queue)
        unmet, paid = self._needs[:], [0.0] * len(costs)
        best: dict[str, float] = {}
        supporter: dict[str, int] = {}
        ready, missing = list(self._free), set(goal)
        while queue and (missing or not queue[0][0]):
            cost, atom, index = heapq.heappop(queue)
            if atom in supporter:
                continue
            supporter[atom] = index
            missing.discard(atom)
            for user in self._users.get(atom, ()):
                unmet[user] -= 1
                paid[user] += cost
                if not unmet[user]:
                    if not cost:
                        ready.append(user)
                    total = paid[user] + costs[user]
                    for added in self._operators[user].adds:
                        if total < best.get(added, math.inf):
                            best[added] = total
                            heapq.heappush(queue, (total, added, user))
        if missing:
            return None, []
        chosen, needed = set(), list(goal)
        while needed:
            if (index := supporter[needed.pop()]) >= 0 and index not in chosen:
                chosen.add(index)
                needed += self._operators[index].preconditions
        return chosen, [index for index in ready if index < len(self._world.instances)]


def _listed(path: _Path) -> list[int]:
    actions = []
    while path is not None:
        action, path = path
        actions.append(action)
    return actions[::-1]
