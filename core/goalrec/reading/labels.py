"""Labelled traces: each agent's observations, with the goal that it really pursued at each."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field

import orjson

from goalrec.basics.errors import InputError, check_goal, excerpt
from goalrec.basics.observation import Observation
from goalrec.reading.goals import goal_name
from goalrec.reading.trace import TraceLine


@dataclass
class Life:
    """All of one agent's lines in a labelled trace."""

    observed: list[tuple[Observation, str]] = field(default_factory=list)
    """Each observation with the true goal."""
    places: list[str] = field(default_factory=list)
    """The file and line of each."""


@dataclass
class LabelledTrace:
    """The agents of one file."""

    name: str
    lives: list[Life]
    labels: dict[str, str]
    """Each goal that it names, with the first place that does."""

    def check_goals(self, goals: Collection[str]) -> None:
        """Raises InputError for the first label that is none of these goals."""
        for goal, place in self.labels.items():
            try:
                check_goal(goal, goals, place)
            except InputError as error:
                raise InputError(f"{error} The goals are: {excerpt(', '.join(goals), 200)}") from None


def label_of(line: TraceLine) -> str | None:
    """The name in the line's `goal` field, if it has one."""
    goal = line.message.get("goal")
    if goal is not None and not isinstance(goal, str):
        shown = orjson.dumps(goal).decode() if isinstance(goal, orjson.Fragment) else str(goal)
        raise InputError(f"{line.place}: unknown goal {excerpt(shown)}: 'goal' must be a string")
    return None if goal is None else goal_name(goal)


def read_labelled(lines: Iterable[TraceLine], name: str) -> LabelledTrace:
    """Sorts a file's lines by agent, and gives each its goal. Raises InputError if an agent's cannot be told.

    A label holds from its line to the agent's next label. The first one since a reset, or since the agent's first
    line, also holds for the lines back to there.
    """
    agents: dict[str | None, _Agent] = {}
    labels: dict[str, str] = {}
    for line in lines:
        if (goal := label_of(line)) is not None:
            labels.setdefault(goal, line.place)
        if line.agent not in agents:
            agents[line.agent] = _Agent(line.agent)
        agents[line.agent].add(line, goal)
    if not any(agent.has_acted for agent in agents.values()):
        raise InputError(f"{name}:1: there are no observations{', only resets' if agents else ''}")
    if not labels:
        example = '{"action": "(move hall store)", "goal": "g0"}'
        raise InputError(f'{name}:1: no line has a "goal" field. Name the true goal, as in {example}')
    for agent in agents.values():
        agent.end_stretch()
    return LabelledTrace(name, [agent.labelled_life() for agent in agents.values() if agent.has_acted], labels)


class _Agent:
    """One agent's life while it is being read. A stretch runs from one of its resets to the next."""

    def __init__(self, name: str | None) -> None:
        self.has_acted = False
        self._name = name
        self._life = Life()
        self._goal: str | None = None
        self._stretch_has_label = False
        self._waiting: list[Observation] = []
        """The latest observations, whose goal a later line may still tell."""
        self._unlabelled_at: str | None = None

    def add(self, line: TraceLine, goal: str | None) -> None:
        if line.observation[0] == "reset":
            self.end_stretch()
        else:
            self.has_acted = True
        self._waiting.append(line.observation)
        self._life.places.append(line.place)
        if goal is not None:
            self._goal, self._stretch_has_label = goal, True
        if self._stretch_has_label:
            self._label_waiting()

    def end_stretch(self) -> None:
        self._stretch_has_label = False
        if self._goal is not None:
            self._label_waiting()
        elif self._unlabelled_at is None and self.has_acted:
            self._unlabelled_at = self._life.places[0]

    def labelled_life(self) -> Life:
        if self._unlabelled_at is not None:
            whose = "" if self._name is None else f" of agent '{excerpt(self._name)}'"
            raise InputError(
                f'{self._unlabelled_at}: no line of the episode{whose} that starts here has a "goal" field'
            )
        return self._life

    def _label_waiting(self) -> None:
        assert self._goal is not None
        self._life.observed += [(observation, self._goal) for observation in self._waiting]
        self._waiting.clear()
