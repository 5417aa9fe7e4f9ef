"""The agents that the dashboard follows, with as much of their pasts as a bounded amount of memory holds."""

import heapq
from collections import Counter, OrderedDict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from goalrec.model.compiled import CompiledModel
from streamapp.dashboard import timeline, trail
from streamapp.dashboard.agent import Agent
from streamapp.dashboard.replay import SLICE, Key, Replays
from streamapp.dashboard.tallies import Tallies

SHARED_TRAIL_BYTES = 160 * 2**20
_AGENT_TRAIL_BYTES = 2**16
_CURRENT_BYTES = 160 * 2**20
# Results and trails cannot both have their most: with the rest of the process, that would be over 400 MB.
_TOTAL_BYTES = 204 * 2**20
_USUAL_MAX_AGENTS = 150_000
_BYTES_BESIDE_RESULT_AND_TRAIL = 740
# A mark is far smaller than a step, and most steps leave none, so one part of the room outlasts the other four.
_PARTS_TO_A_TIMELINE = 5
_WATCHED = 200


class Roster:
    """Holds each agent's latest record, trail and timeline. To make room it shortens pasts, and then forgets agents."""

    def __init__(self, max_agents: int, trail_bytes: int, replays: Replays, total_bytes: int | None) -> None:
        """`total_bytes` is the room for all agents, and `trail_bytes` the most of it that their trails may take.

        By default the room keeps the process within 400 MB, and grows with a `max_agents` beyond the usual.
        """
        self.models: Mapping[str, CompiledModel] = {}
        self.agents = OrderedDict[Key, Agent]()
        """The one that was seen longest ago comes first."""
        self.tallies: dict[str, Tallies] = {}
        self.replays = replays
        self.skipped = Counter[str]()
        self._max_agents = max_agents
        self._trail_bytes = trail_bytes
        self._total_bytes = total_bytes or _TOTAL_BYTES * max(max_agents, _USUAL_MAX_AGENTS) // _USUAL_MAX_AGENTS
        # Making room goes through all agents, so it makes enough to last a while.
        self._comfortable_bytes = self._total_bytes * 15 // 16
        self._current_bytes = 0
        self._trails_held = 0
        self._timelines_held = 0
        self._watched: dict[Key, None] = {}
        self._in_order: list[Key] | None = []
        """None once an agent is forgotten, until the order is next asked for."""
        self._is_sorted = True

    def watch(self, key: Key) -> None:
        """Notes that someone is looking at this agent, which then keeps more steps than its share."""
        remember(self._watched, key, None, _WATCHED)

    def keys_in_order(self) -> list[Key]:
        """The agents' keys, sorted."""
        if self._in_order is None:
            self._in_order, self._is_sorted = list(self.agents), False
        if not self._is_sorted:
            self._in_order.sort()  # Quick where all but the newest are in order.
            self._is_sorted = True
        return self._in_order

    def trim_idle(self) -> None:
        """Cuts the longest trails down to their share. Call it now and then.

        An agent that has fallen silent would otherwise keep the steps of a time when shares were larger.
        """
        if self._timelines_held > self._timeline_room():
            self._trim_timelines()
        if self._trails_held > self._trail_room():
            self._trim(heapq.nlargest(10_000, self.agents.items(), key=lambda item: len(item[1].trail)))

    def _tallies_of(self, model: str) -> Tallies:
        return self.tallies.get(model) or self.tallies.setdefault(model, Tallies(model))

    def _set_trail(self, key: Key, agent: Agent, whole: bytes) -> None:
        """Gives the agent the newest of these steps, as far as its share of the room goes."""
        steps, share = whole, min(_AGENT_TRAIL_BYTES, self._trail_room() // (len(self.agents) + 1))
        if len(steps) > share and (key not in self._watched or len(steps) > _AGENT_TRAIL_BYTES):
            steps = trail.newest(steps, _AGENT_TRAIL_BYTES if key in self._watched else share * 7 // 8)
        if agent.progress and (steps is not whole or not agent.step % SLICE):
            self._keep_up(key, whole, max(trail.first_step(steps) - 1, agent.step - SLICE))
        agent.trail = steps

    def _store(self, key: Key, new: Agent, old: Agent | None, reached: Sequence[str]) -> None:
        """Puts an agent in the place of its former self, whose timeline and context it takes over."""
        tallies, restart = self.tallies[key[1]], False
        if old is not None:
            self.agents.move_to_end(key)
            new.timeline = old.timeline
            if restart := not follows(new, old):  # A mark of where the former episode ended.
                new.timeline += timeline.marks(tallies.packer, old.step, old.seen, old.goal, old.doubtful)
            elif new.with_context is None:
                new.with_context = old.with_context
        if old is None or restart or reached or new.goal != old.goal or new.doubtful != old.doubtful:
            marks = timeline.marks(tallies.packer, new.step, new.seen, new.goal, new.doubtful, reached, restart)
            share = timeline.MAX_BYTES if key in self._watched else self._timeline_room() // (len(self.agents) + 1)
            new.timeline = timeline.newest(new.timeline + marks, share)
        self.agents[key] = new
        if old is None:
            self._note_new(key)
            self._count(key, new, tallies, 1)
        else:
            self._count_in_place(old, new, tallies)
        while len(self.agents) > self._max_agents or self._current_bytes > _CURRENT_BYTES:
            self._forget_oldest()
        if self._held_bytes() > self._total_bytes:
            self._make_room()

    def _bytes_without_pasts(self) -> int:
        return self._current_bytes + _BYTES_BESIDE_RESULT_AND_TRAIL * len(self.agents)

    def _held_bytes(self) -> int:
        return self._bytes_without_pasts() + self._trails_held + self._timelines_held

    def _timeline_room(self) -> int:
        room = self._comfortable_bytes - self._bytes_without_pasts()
        return room // _PARTS_TO_A_TIMELINE if room > 0 else 0

    def _trail_room(self) -> int:
        room = (_PARTS_TO_A_TIMELINE - 1) * self._timeline_room()
        return room if room < self._trail_bytes else self._trail_bytes

    def _make_room(self) -> None:
        """Cuts all trails and timelines down to their share at once, since a backlog does not wait for `trim_idle`."""
        self._trim_timelines()
        self._trim(self.agents.items())
        # A trail keeps one step at the least, and a timeline a few marks.
        while self._held_bytes() > self._comfortable_bytes:
            self._forget_oldest()

    def _trim_timelines(self) -> None:
        share = self._timeline_room() * 7 // 8 // max(1, len(self.agents))
        for key, agent in self.agents.items():
            if len(agent.timeline) > share and key not in self._watched:
                whole, agent.timeline = agent.timeline, timeline.newest(agent.timeline, share)
                self._timelines_held -= len(whole) - len(agent.timeline)

    def _trim(self, agents: Iterable[tuple[Key, Agent]]) -> None:
        # The watched agents' trails are not cut, so the others share what those leave.
        watched = sum(len(self.agents[key].trail) for key in self._watched if key in self.agents)
        share = max(0, self._trail_room() - watched) // max(1, len(self.agents))
        for key, agent in agents:
            if len(agent.trail) > share and key not in self._watched:
                whole, agent.trail = agent.trail, trail.newest(agent.trail, share)
                self._trails_held -= len(whole) - len(agent.trail)
                if agent.progress:
                    self._keep_up(key, whole, trail.first_step(agent.trail) - 1)

    def _keep_up(self, key: Key, steps: bytes, due: int) -> None:
        if model := self.models.get(key[1]):
            # A step may have several results, of which the trail drops some and keeps others.
            due += 2 if model.part.has_durative_actions else 0
            self.replays.keep_up(key, model, self.tallies[key[1]].packer, steps, due)

    def _note_new(self, key: Key) -> None:
        if self._in_order is not None:
            self._in_order.append(key)
            self._is_sorted = False

    def _count(self, key: Key, agent: Agent, tallies: Tallies, sign: int) -> None:
        """Adds the agent to the tallies and to the memory in use, or with the sign -1 takes it off them."""
        tallies.count_agent(agent.goal, sign)
        if agent.unexplained is not None:
            tallies.count_doubtful(sign * agent.doubtful)
        tallies.changes_only += sign * agent.changes_only
        self._current_bytes += sign * (agent.record_bytes + len(key[0]))
        self._trails_held += sign * len(agent.trail)
        self._timelines_held += sign * len(agent.timeline)

    def _count_in_place(self, old: Agent, new: Agent, tallies: Tallies) -> None:
        """As `_count` taking `old` off and adding `new`. Every result comes here, and most leave the tallies alone."""
        if new.goal != old.goal:
            tallies.count_agent(old.goal, -1)
            tallies.count_agent(new.goal, 1)
        if new.unexplained is not None or old.unexplained is not None:
            tallies.count_doubtful(new.doubtful - old.doubtful)
        if not (new.trail and old.trail):
            tallies.changes_only += new.changes_only - old.changes_only
        self._current_bytes += new.record_bytes - old.record_bytes
        self._trails_held += len(new.trail) - len(old.trail)
        self._timelines_held += len(new.timeline) - len(old.timeline)

    def _forget_oldest(self) -> None:
        self._remove(next(iter(self.agents)))
        self.skipped["forgotten"] += 1

    def _remove(self, key: Key) -> None:
        model = key[1]
        self.replays.forget(key)
        self._count(key, self.agents.pop(key), self.tallies[model], -1)
        if not self.tallies[model].agents and model not in self.models:
            del self.tallies[model]
        self._in_order = None


def follows(new: Agent, old: Agent) -> bool:
    """Whether `new` goes on with the episode of `old`."""
    return new.step > old.step or new.part > 0


def remember(recent: dict[Key, Any], key: Key, value: object, size: int) -> None:
    """Puts the entry last, and drops the first if there are then more than `size`."""
    recent.pop(key, None)
    recent[key] = value
    if len(recent) > size:
        del recent[next(iter(recent))]
