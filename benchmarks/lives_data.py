"""The labelled agents on which `tracking` is fitted and measured. Not a benchmark itself.

A file of lives has a line for each agent: `problem`, an archive's path in the public benchmark, and `episodes`, each
with its `goal`, its `actions`, and the positions of those that count as `missed`.
"""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from random import Random
from typing import NamedTuple

from goalrec.basics.limits import DEFAULT_LIMITS
from goalrec.basics.observation import Observation
from goalrec.grounding.problem import Problem
from goalrec.grounding.world import World
from goalrec.reading.source import read_source

CONDITIONS = ("Lives", "With 30% missed", "From an unknown start")


class Episode(NamedTuple):
    """An agent's actions on its way to one goal."""

    goal: str
    actions: list[str]
    counts: bool = True
    """False for a life's first episode, which starts where the recognizer expects it to."""


def observations(actions: Iterable[str]) -> list[Observation]:
    return [("action", action) for action in actions]


def by_problem(paths: Iterable[Path]) -> Iterator[tuple[Problem, list[Path]]]:
    """Each distinct problem, with those of the paths that hold it."""
    families = defaultdict[tuple[bytes, ...], list[Path]](list)
    for path in paths:
        source = read_source(path, DEFAULT_LIMITS)
        families[source.domain.data, source.problem.data, source.goals.data].append(path)
    return ((Problem(members[0]), members) for members in families.values())


def read_lives(file: Path, benchmark: Path) -> dict[Path, list[dict[str, list[Episode]]]]:
    """For each problem's path its agents, each as it is seen under the `CONDITIONS`."""
    lives = defaultdict[Path, list[dict[str, list[Episode]]]](list)
    for life in map(json.loads, file.read_text().splitlines()):
        whole = [Episode(each["goal"], each["actions"], at > 0) for at, each in enumerate(life["episodes"])]
        thinned = [
            episode._replace(actions=[action for at, action in enumerate(episode.actions) if at not in each["missed"]])
            for episode, each in zip(whole, life["episodes"], strict=True)
        ]
        lives[benchmark / life["problem"]].append(dict(zip(CONDITIONS, (whole, thinned, whole[1:]), strict=True)))
    return lives


def random_walk(problem: Problem, random: Random, steps: int, first: Iterable[str] = ()) -> list[str]:
    """So many applicable actions by chance, from where the `first` actions lead. Fewer if it meets a dead end."""
    assert problem.task.dynamics is not None
    world = World(problem.task.dynamics)
    state, walk, first = world.start, [], list(first)
    for turn in range(len(first) + steps):
        options = world.applicable(state)
        if turn < len(first):
            options = [action for action in options if world.instances[action].name == first[turn]]
        if not options:
            break
        action = random.choice(options)
        state = world.after(state, action, world.test(state))
        walk.append(world.instances[action].name)
    return walk[len(first) :]
