"""Replays: agents' states, made again from their trails, since the workers' own are on no topic that we read.

Under a method that only collects what it has seen, any part of a trail gives reasons that are true as far as they go.
Under one that follows the agent's state, a missing step can make them false, and a life is longer than any trail. So
steps are played into a checkpoint before the trail drops them, and the checkpoint is trusted only while it gives the
results that the worker gave.
"""

import time
from collections import OrderedDict
from collections.abc import Iterable, Sequence
from enum import StrEnum
from functools import cached_property
from typing import NamedTuple

from goalrec.basics.observation import RESET, Observation
from goalrec.methods.scorer import AgentState
from goalrec.model.compiled import CompiledModel
from goalrec.recognition.step import Result, advance
from goalrec.recognition.stored_state import StateCodec, UnreadableStateError
from streamapp.dashboard.trail import Packer, Step

Key = tuple[str, str]
"""The agent's id and its model."""

SLICE = 64
"""The most steps that are played at once."""

_CHECKPOINT_BYTES = 64 * 2**20
_BYTES_BESIDE_THE_STATE = 300
_SHARE_OF_THE_TIME = 0.5
_BURST_SECONDS = 10.0
_VIEW_SECONDS = 0.1
# As many as an explanation looks back.
_STEPS_TO_AGREE = 8
_KEPT_LEGENDS = 32


class Obstacle(StrEnum):
    """Why the dashboard has no explanation."""

    UNKNOWN_GOAL = "unknown-goal"
    """No such model is published, or it has no such goal."""
    OTHER_VERSION = "other-version"
    """The agent's latest result is not of the published version."""
    REPLAYING = "replaying"
    """Some of the steps have yet to be played."""
    MISSING_STEPS = "missing-steps"
    """The steps that the dashboard has had do not lead to the worker's results."""


class _Checkpoint(NamedTuple):
    state: bytes
    step: int
    """The worker's number for the last step that was played."""
    agreed: int
    """For how many steps in a row, up to that one, the state has given the worker's result."""


_NOTHING_PLAYED = _Checkpoint(b"", -1, 0)


class Replays:
    """The agents' checkpoints, within a bounded amount of memory and a bounded share of the time."""

    def __init__(self, max_bytes: int = _CHECKPOINT_BYTES, burst_seconds: float = _BURST_SECONDS) -> None:
        """`burst_seconds` is how long `keep_up` may play on end, before it is held to its share of the time."""
        self.bytes = 0
        """About how much memory the checkpoints take."""
        self._max_bytes = max_bytes
        self._checkpoints = OrderedDict[Key, _Checkpoint]()
        self._players: dict[str, _Player] = {}
        self._legends: dict[bytes, bytes] = {}
        self._burst = self._allowance = burst_seconds
        self._allowed_at = time.monotonic()

    def keep_up(self, key: Key, model: CompiledModel, packer: Packer, trail: bytes, due: int) -> None:
        """Plays the trail to its end, if the step `due` has not been played and there is time and room."""
        played = self._checkpoints.get(key, _NOTHING_PLAYED).step
        # Where not all fit, some keep theirs. Otherwise each would push out the next one that is needed.
        if played >= due or (played < 0 and self.bytes >= 0.9 * self._max_bytes):
            return
        now = time.monotonic()
        self._allowance = min(self._burst, self._allowance + _SHARE_OF_THE_TIME * (now - self._allowed_at))
        self._allowed_at = now
        if self._allowance > 0:
            self._play(key, model, list(packer.unpack(trail, played)), min(self._allowance, _VIEW_SECONDS))
            self._allowance -= time.monotonic() - now

    def state(self, key: Key, model: CompiledModel, steps: Sequence[Step]) -> AgentState | Obstacle:
        """The agent's state after the last step of its trail, if that can be trusted to be the worker's."""
        played = self._checkpoints.get(key, _NOTHING_PLAYED).step
        state, checkpoint = self._play(key, model, [step for step in steps if step.step > played], _VIEW_SECONDS)
        if checkpoint.step < steps[-1].step:
            return Obstacle.REPLAYING
        return state if checkpoint.agreed >= min(_STEPS_TO_AGREE, max(1, checkpoint.step)) else Obstacle.MISSING_STEPS

    def forget(self, key: Key) -> None:
        """Drops the agent's checkpoint, if it has one."""
        if checkpoint := self._checkpoints.pop(key, None):
            self.bytes -= len(checkpoint.state) + _BYTES_BESIDE_THE_STATE

    def _play(
        self, key: Key, model: CompiledModel, steps: Sequence[Step], seconds: float
    ) -> tuple[AgentState, _Checkpoint]:
        """Moves the checkpoint on by one slice of the steps, and by more until the time is up."""
        player, end = self._player(key[1], model), time.monotonic() + seconds
        stored, played, agreed = self._checkpoints.get(key, _NOTHING_PLAYED)
        try:
            state = player.codec.decode(stored, self._legends.__getitem__) if stored else model.scorer.new_state()
        except (KeyError, UnreadableStateError):  # Of a version so old that its legend is gone.
            state, agreed = model.scorer.new_state(), 0
        for at in range(0, len(steps), SLICE):
            some = steps[at : at + SLICE]
            for step, agrees in zip(some, player.play(state, some), strict=True):
                agreed = (agreed if step.step == played + 1 else 0) + 1 if agrees else 0
                played = step.step
            if time.monotonic() > end:
                break
        checkpoint = _Checkpoint(player.codec.encode([state], 0)[0], played, agreed)
        self._store(key, checkpoint)
        return state, checkpoint

    def _store(self, key: Key, checkpoint: _Checkpoint) -> None:
        self.forget(key)
        self._checkpoints[key] = checkpoint
        self.bytes += len(checkpoint.state) + _BYTES_BESIDE_THE_STATE
        while self.bytes > self._max_bytes:
            self.forget(next(iter(self._checkpoints)))

    def _player(self, name: str, model: CompiledModel) -> "_Player":
        if name not in self._players or self._players[name].model != model:
            if len(self._players) >= _KEPT_LEGENDS:  # Those of retired models would otherwise pile up.
                self._players.clear()
            player = self._players[name] = _Player(model)
            self._legends.pop(player.codec.version, None)
            self._legends[player.codec.version] = model.scorer.legend
            if len(self._legends) > _KEPT_LEGENDS:
                del self._legends[next(iter(self._legends))]
        return self._players[name]


class _Player:
    """Plays the steps of one model's agents."""

    def __init__(self, model: CompiledModel) -> None:
        self.model = model
        self.codec = StateCodec(model)

    def play(self, state: AgentState, steps: Sequence[Step]) -> list[bool]:
        """Applies the steps to the state. Says of each whether it gave the worker's result."""
        observations = [self._observation(step) for step in steps]
        results = iter(advance(self.model, [(state, seen) for seen in observations if seen]).results())
        return [bool(seen) and _agree(step, next(results)) for step, seen in zip(steps, observations, strict=True)]

    def _observation(self, step: Step) -> Observation | None:
        if step.step:
            return _observation_after_the_start(step)
        if not isinstance(step.observation, list):
            return RESET
        gone = {_negated(fact) for fact in step.observation}
        return "reset", [fact for fact in (*self._start, *step.observation) if fact not in gone and not _negated(fact)]

    @cached_property
    def _start(self) -> list[str]:
        """The facts of the start state: those that a reset to the empty state reports as having become false."""
        changes = advance(self.model, [(self.model.scorer.new_state(), ("reset", []))]).new_facts.get(0, [])
        return list(filter(None, map(_negated, changes)))


def partly_replayed(model: CompiledModel, steps: Iterable[Step]) -> AgentState:
    """The state of an agent that has shown these steps and no others."""
    state: AgentState = model.scorer.new_state()
    observations = [_observation_after_the_start(step) for step in steps if step.step]
    advance(model, [(state, seen) for seen in observations if seen])
    return state


def _observation_after_the_start(step: Step) -> Observation | None:
    if step.observation is None:
        return None
    return "action" if isinstance(step.observation, str) else "facts", step.observation


def _negated(fact: str) -> str | None:
    """The fact inside `(not …)`, or None for any other."""
    return fact[len("(not ") : -1] if fact.startswith("(not (") else None


def _agree(step: Step, result: Result | None) -> bool:
    """Whether a replayed result is the worker's, but for what the trail has rounded and a faint trace of the past."""
    if result is None or result.remaining is None or result.remaining.get(step.leader) != step.remaining:
        return False
    own = result.scores
    return all(
        goal in own and abs(own[goal] - score) <= 0.02 + 0.01 * abs(score) for goal, score in step.scores.items()
    )
