"""Valid plans to a task's goals, some of them by way of a detour."""

import logging
import time
from random import Random
from typing import NamedTuple

from goalrec.basics.errors import InputError
from goalrec.basics.progress import Progress, no_progress
from goalrec.grounding.task import Conjunction, Task
from goalrec.grounding.world import World
from goalrec.simulation.planner import Planner

log = logging.getLogger(__name__)

_PLANS_PER_GOAL = 10
_LONGEST_DETOUR = 3


class Routes(NamedTuple):
    """The ways to one goal, as the names of their actions."""

    direct: list[list[str]]
    roundabout: list[list[str]]
    """Empty only if no detour was found."""


def plan_routes(task: Task, seed: int, seconds: float, progress: Progress = no_progress) -> dict[str, Routes]:
    """Each goal's routes, from at most `seconds` of search. A goal with no plan is left out, with a warning."""
    assert task.dynamics is not None
    world = World(task.dynamics)
    planner = Planner(task, world)
    routes = {}
    for done, (goal, condition) in enumerate(zip(task.goals, world.goals, strict=True), start=1):
        if condition is None:
            log.warning("goal %s cannot be reached, so no agent pursues it", goal.name)
        elif world.test(world.start)(condition):
            log.warning("goal %s holds at the start, so no agent pursues it", goal.name)
        elif (found := _routes_to(condition, world, planner, Random(f"{seed} {goal.name}"), seconds)).direct:
            routes[goal.name] = found
        else:
            log.warning("no plan for goal %s was found within %g s, so no agent pursues it", goal.name, seconds)
        progress("planning for goals", done, len(task.goals))
    if not routes:
        raise InputError(f"domain {task.domain}: no goal has a plan, so there is nothing to simulate")
    return routes


def _routes_to(goal: Conjunction, world: World, planner: Planner, random: Random, seconds: float) -> Routes:
    routes, deadline = Routes([], []), time.monotonic() + seconds
    for _ in range(_PLANS_PER_GOAL):
        plan = planner.plan(world.start, goal, random, deadline - time.monotonic())
        if plan is None:
            break
        routes.direct.append([world.instances[action].name for action in plan])
        deadline = min(deadline, time.monotonic() + seconds / 5)  # More plans only add variety.

        state, wandered = world.execute(world.start, plan[: random.randrange(len(plan))])
        for _ in range(random.randint(1, _LONGEST_DETOUR)):
            if astray := [action for action in world.applicable(state) if action not in plan]:
                state, step = world.execute(state, [random.choice(astray)])
                wandered += step
        # A detour may lead into a dead end, which must not use up the time for the other plans.
        rest = planner.plan(state, goal, random, (deadline - time.monotonic()) / 4)
        if rest is not None and not set(wandered) <= set(plan):
            routes.roundabout.append([world.instances[action].name for action in wandered + rest])
    return routes
