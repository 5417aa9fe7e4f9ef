"""Agents that live on: each starts somewhere else, and goes from goal to goal, from wherever the last one left it."""

import logging
from collections.abc import Iterator
from random import Random
from typing import NamedTuple

from goalrec.basics.errors import InputError
from goalrec.basics.progress import Progress, no_progress
from goalrec.grounding.task import Conjunction, Task
from goalrec.simulation.defaults import GIVE_UP
from goalrec.simulation.portfolio import Portfolio
from goalrec.simulation.search import EFFORT_A_SECOND, Plan, Search, Work, finish, limited
from goalrec.simulation.shortening import shortened
from goalrec.simulation.state_space import Bits

log = logging.getLogger(__name__)

_LONGEST_DETOUR = 3
_LONGEST_FIRST_WALK = 8
_LEAST_EFFORT = EFFORT_A_SECOND // 4
_EFFORT_MARGIN = 5


class Trip(NamedTuple):
    """What an agent does for one goal."""

    goal: str
    actions: list[str]
    """Never empty. If the trip is finished, the last one reaches the goal, and no other does."""
    planned: int
    """How many actions the whole way has: more than `actions` if the agent gives up."""
    end: Bits
    """The state that it leaves the agent in, for `Lives.next_trip`."""

    @property
    def finished(self) -> bool:
        return len(self.actions) == self.planned


class Life(NamedTuple):
    """One agent: the facts that are true where it starts, and its trips, which end only if no goal is left."""

    start: list[str]
    trips: Iterator[Trip]


class Lives:
    """Makes living agents for one task. The same seed and the same calls give the same agents on any machine.

    `detours` and `give_up` are shares of the trips. `plan_seconds` limits each search, by effort and not by the clock.
    `life` is the plain way in. `first_trip` and `next_trip` are for a caller that has to plan a little at a time.
    """

    def __init__(
        self,
        task: Task,
        seed: int = 0,
        *,
        detours: float = 0,
        give_up: float = GIVE_UP,
        plan_seconds: float = 10,
        progress: Progress = no_progress,
    ) -> None:
        assert task.dynamics is not None
        self._portfolio = Portfolio(task)
        self._space = self._portfolio.space
        self._detours, self._give_up = detours, give_up
        self._random = Random(f"{seed} lives")
        self._effort = plan_seconds * EFFORT_A_SECOND
        self._goals: dict[str, Conjunction] = {}
        self._plans_from_start: dict[str, Plan] = {}

        hardest = 0
        for done, (goal, atoms) in enumerate(zip(task.goals, task.dynamics.goals, strict=True), start=1):
            plan, effort = (None, 0) if atoms is None else finish(self._plan(self._space.start, atoms))
            if atoms is None:
                log.warning("goal %s cannot be reached, so no agent pursues it", goal.name)
            elif plan is None:
                log.warning("no plan for goal %s was found, so no agent pursues it", goal.name)
            else:
                self._goals[goal.name], hardest = atoms, max(hardest, effort)
                if plan:
                    self._plans_from_start[goal.name] = plan
            progress("planning for goals", done, len(task.goals))
        if not self._plans_from_start:
            raise InputError(
                f"domain {task.domain}: each goal holds at the start or has no plan, so there is nothing to simulate"
            )
        self._conditions = {name: self._space.condition(atoms) for name, atoms in self._goals.items()}
        # A search that takes far longer than any from the start has most likely met a dead end.
        self._effort = min(self._effort, max(_LEAST_EFFORT, _EFFORT_MARGIN * hardest))

    def life(self) -> Life:
        """A new agent. Each of its trips is planned when it is asked for."""
        (start, first), _ = finish(self.first_trip())

        def trips(trip: Trip | None) -> Iterator[Trip]:
            while trip is not None:
                yield trip
                trip, _ = finish(self.next_trip(trip))

        return Life(start, trips(first))

    def first_trip(self) -> Work[tuple[list[str], Trip]]:
        """A new agent's facts and first trip. It starts a few random steps off the way to some goal."""
        space, random = self._space, self._random
        goal, plan = random.choice(list(self._plans_from_start.items()))
        done = random.randrange(len(plan))
        on_the_way = space.after_all(space.start, plan[:done])
        astray = space.after_all(on_the_way, self._walk(on_the_way, random.randint(0, _LONGEST_FIRST_WALK), []))
        if trip := (yield from self._trip_from(astray, None)):
            return space.facts(astray), trip
        return space.facts(on_the_way), (yield from self._trip(on_the_way, goal, plan[done:]))

    def next_trip(self, last: Trip) -> Work[Trip | None]:
        """The trip that follows an agent's last one, or None if every goal holds or has no plan from there."""
        return self._trip_from(last.end, None if last.finished else last.goal)

    def _trip_from(self, state: Bits, given_up: str | None) -> Work[Trip | None]:
        goals = [name for name, condition in self._conditions.items() if not condition.holds(state)]
        self._random.shuffle(goals)
        for goal in sorted(goals, key=lambda name: name == given_up):
            if plan := (yield from self._plan(state, self._goals[goal])):
                return (yield from self._trip(state, goal, plan))
        return None

    def _trip(self, start: Bits, goal: str, plan: Plan) -> Work[Trip]:
        """The trip that a plan becomes, perhaps with a detour, and perhaps given up."""
        space, random = self._space, self._random
        if random.random() < self._detours:
            way = plan[: random.randrange(len(plan))]
            way += self._walk(space.after_all(start, way), random.randint(1, _LONGEST_DETOUR), plan)
            if (rest := (yield from self._plan(space.after_all(start, way), self._goals[goal]))) is not None:
                plan = way + rest
        states = [start]
        while not self._conditions[goal].holds(states[-1]):  # A detour may come upon the goal by chance.
            states.append(space.after(states[-1], plan[len(states) - 1]))
        done = planned = len(states) - 1
        if planned > 1 and random.random() < self._give_up:
            done = random.randrange(1, planned)
        yield 20 + 2 * planned
        return Trip(goal, [space.instances[action].name for action in plan[:done]], planned, states[done])

    def _plan(self, state: Bits, goal: Conjunction) -> Search:
        plan = yield from limited(self._portfolio.cheap_plan(state, goal, self._random), self._effort)
        return plan and (yield from shortened(self._space, state, plan, self._space.condition(goal)))

    def _walk(self, state: Bits, length: int, avoided: Plan) -> Plan:
        """Up to so many random actions, each of which leads to a state that the walk has not been in."""
        space, walk, visited = self._space, [], {state}
        for _ in range(length):
            actions = space.applicable(state)
            self._random.shuffle(actions)
            action = next((a for a in actions if a not in avoided and space.after(state, a) not in visited), None)
            if action is None:
                break
            walk.append(action)
            visited.add(state := space.after(state, action))
        return walk
