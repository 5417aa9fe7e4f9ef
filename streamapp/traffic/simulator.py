"""A crowd of simulated agents as a stream of observations."""

import math
import time
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from random import Random
from typing import Any

from goalrec.simulation.routes import Routes
from streamapp.traffic.truth import Truth

Event = tuple[str, dict[str, Any]]
"""An agent's id and its message."""

_TURNS_AT_THE_GOAL = 2


@dataclass(frozen=True, kw_only=True)
class Crowd:
    """The simulated agents of one model: how many they are, what they are called, and how they behave."""

    agents: int
    agent_prefix: str
    detours: float
    """The share of trips that take one."""
    missed: float
    """The share of actions that nobody observes."""

    def events(self, model: str, routes: Mapping[str, Routes], seed: int) -> Iterator[Event]:
        """Their observations, without end. Each is the next of an agent that is drawn at random."""
        random, width = Random(f"{seed} {model}"), len(str(self.agents))
        lives: dict[int, Iterator[dict[str, Any] | None]] = {}
        while True:
            number = random.randint(1, self.agents)
            if number not in lives:
                lives[number] = self._life(routes, random)
            if message := next(lives[number]):
                yield f"{self.agent_prefix}-{number:0{width}}", {"model": model, **message}

    def _life(self, routes: Mapping[str, Routes], random: Random) -> Iterator[dict[str, Any] | None]:
        """One agent's messages, episode after episode, with None for a turn in which nothing is seen."""
        while True:
            goal = random.choice(list(routes))
            direct, roundabout = routes[goal]
            plan = random.choice(roundabout if roundabout and random.random() < self.detours else direct)
            # Also before the first trip, since the workers may know this agent from an earlier run.
            yield {"reset": True, "goal": goal, "id": Truth(0, len(plan), goal).as_id()}
            for done, action in enumerate(plan, start=1):
                seen = random.random() >= self.missed
                yield {"action": action, "id": Truth(done, len(plan), goal).as_id()} if seen else None
            yield from [None] * _TURNS_AT_THE_GOAL


def paced(events: Iterable[Event | None], rate: float, seconds: float | None) -> Iterator[Event]:
    """Lets the events through at `rate` a second, until `seconds` have passed. A None is only a look at the clock."""
    start, number = time.monotonic(), 0
    end = start + (math.inf if seconds is None else seconds)
    for event in events:
        due = start + number / rate
        if event and (wait := min(due, end) - time.monotonic()) > 0.002:
            time.sleep(wait)
        if max(due if event else start, time.monotonic()) >= end:
            return
        if event:
            number += 1
            yield event
