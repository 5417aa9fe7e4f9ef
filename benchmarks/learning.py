"""Precision on new traces against the number of past ones, for agents with habits that the domain does not predict.

Usage: python -m benchmarks.learning

Each goal gets a habit: one action, drawn at random from those that no planned way to it has, that its agents mostly
go and do first. Every trace is a fresh, valid plan, of which some actions are missed.
"""

import sys
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path
from random import Random

import numpy as np

from goalrec.evaluation.metrics import measure
from goalrec.grounding.problem import Problem
from goalrec.grounding.task import Task
from goalrec.grounding.world import World
from goalrec.methods.plans.building import taught
from goalrec.methods.vectors.learning import Experience
from goalrec.methods.vectors.options import ESTIMATE_WEIGHT
from goalrec.model.compiled import CompiledModel
from goalrec.model.recipe import Recipe
from goalrec.reading.history import Episode
from goalrec.reading.trace import TraceLine
from goalrec.simulation.planner import Planner

PAST = (0, 1, 2, 5, 10, 20, 50)
HELD_OUT = 30
POPULATIONS = 5
HABITUAL = 0.8
MISSED = 0.1
SEARCH_SECONDS = 0.5


def episodes(task: Task, planned: CompiledModel, column: int, random: Random) -> Iterator[Episode]:
    world = World(task.dynamics)
    planner, goal = Planner(task, world), world.goals[column]

    def by_way_of(action: int) -> list[int] | None:
        there = planner.plan(world.start, world.instances[action].preconditions, random, SEARCH_SECONDS)
        if there is None:
            return None
        rest = planner.plan(world.execute(world.start, [*there, action])[0], goal, random, SEARCH_SECONDS)
        return None if rest is None else [*there, action, *rest]

    usual = {name for name, row in planned.part.action_counts.items() if column in dict(row)}
    unusual = [index for index, action in enumerate(task.actions) if action.name not in usual]
    habit = next(action for action in random.sample(unusual, len(unusual)) if by_way_of(action))
    while True:
        plan = (random.random() < HABITUAL and by_way_of(habit)) or planner.plan(world.start, goal, random, 10)
        if seen := [task.actions[action].name for action in plan if random.random() >= MISSED]:
            yield Episode(task.goals[column].name, [TraceLine("", ("action", name), {}, None) for name in seen])


def learn(task: Task, model: CompiledModel, history: list[Episode]) -> CompiledModel:
    """As `--traces` would, without planning again."""
    experience = Experience.of(task, model.part, history, ESTIMATE_WEIGHT.default)
    part = taught(task, model.part, experience) if model.method == "plans" else experience.taught(task, model.part)
    return replace(model, part=part)


def main() -> int:
    print(f"| Past traces a goal | {' | '.join(map(str, PAST))} |\n{'|---' * (len(PAST) + 1)}|")
    gains = []
    for domain in ("warehouse", "home"):
        problem = Problem(Path(__file__).parent.parent / "examples" / domain)
        task = problem.task
        models = {method: Recipe(method).model(problem)[0] for method in ("fpv", "plans")}
        precision = defaultdict(list)
        for seed in range(POPULATIONS):
            sources = [episodes(task, models["plans"], n, Random(f"{seed} {n}")) for n in range(len(task.goals))]
            past = [list(islice(source, max(PAST))) for source in sources]
            new = [episode for source in sources for episode in islice(source, HELD_OUT)]
            for method, model in models.items():
                for count in PAST:
                    history = [episode for own in past for episode in own[:count]]
                    learned = learn(task, model, history) if count else model
                    for goal, lines in new:
                        values, _ = measure(learned, [line.observation for line in lines], goal, "table")
                        precision[method, count].append(values[0].mean())
        for method in models:
            curve = [np.mean(precision[method, count]) for count in PAST]
            print(f"| {domain}, {method} | {' | '.join(f'{value:.3f}'.lstrip('0') for value in curve)} |", flush=True)
            gains.append(curve[-1] - curve[0])
    return int(min(gains) <= 0)


if __name__ == "__main__":
    sys.exit(main())
