"""An agent's trail: its past steps, packed so that those of 100,000 agents fit in memory."""

import struct
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import orjson

# The record's size, the step, its time in seconds, the first recognized goal, how many tie, and how many scores
# follow. Then come their goals' numbers unless these are 0, 1, 2 …, the scores as half floats, and the observation.
_HEADER = struct.Struct("<IIIHHH?")
_MAX_GOALS = 2**16 - 1
_MAX_SCORES = 256
_MAX_OBSERVATION_BYTES = 2**13
_LARGEST_HALF = 65504


class Step(NamedTuple):
    """One past result of an agent, as the chart shows it."""

    step: int
    time: int
    leader: str
    tied: int
    scores: dict[str, float]
    """To three significant digits."""
    observation: str | list[str] | None
    """An action, or the facts that were new. None for a reset, and for one that was too long to keep."""


class Packer:
    """Packs and unpacks the steps of one model's agents. It numbers goals as it meets them, so it needs no model."""

    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}
        self._usual: tuple[str, ...] = ()

    def pack(self, result: Mapping[str, Any], time: int) -> bytes:
        scores, goals = result["scores"], result["goals"]
        names, values, numbers = tuple(scores), list(scores.values()), b""
        if names != self._usual:
            names, values = names[:_MAX_SCORES], values[:_MAX_SCORES]
            self._usual = self._usual or names
            numbers = struct.pack(f"<{len(names)}H", *map(self._number, names))
        try:
            halves = struct.pack(f"<{len(values)}e", *values)
        except OverflowError:
            halves = struct.pack(f"<{len(values)}e", *(max(-_LARGEST_HALF, min(_LARGEST_HALF, v)) for v in values))
        seen = orjson.dumps(result.get("action", result.get("new_facts")))
        body = numbers + halves + (seen if len(seen) <= _MAX_OBSERVATION_BYTES else b"null")
        counts = self._number(goals[0]), min(len(goals), _MAX_GOALS), len(values)
        return _HEADER.pack(_HEADER.size + len(body), result["step"], time, *counts, bool(numbers)) + body

    def unpack(self, trail: bytes) -> Iterator[Step]:
        names = [*self._numbers, "…"]
        for start, end, _ in _records(trail):
            _, step, time, leader, tied, count, numbered = _HEADER.unpack_from(trail, start)
            at = start + _HEADER.size + 2 * count * numbered
            numbers = struct.unpack_from(f"<{count}H", trail, start + _HEADER.size) if numbered else range(count)
            values = struct.unpack_from(f"<{count}e", trail, at)
            scores = {names[number]: float(f"{value:.3g}") for number, value in zip(numbers, values, strict=True)}
            yield Step(step, time, names[leader], tied, scores, orjson.loads(trail[at + 2 * count : end]))

    def _number(self, goal: str) -> int:
        if len(self._numbers) < _MAX_GOALS:
            return self._numbers.setdefault(goal, len(self._numbers))
        return self._numbers.get(goal, _MAX_GOALS)


def before(trail: bytes, step: int) -> bytes:
    """The packed steps that come before this step's number."""
    return trail[: next((start for start, _, number in _records(trail) if number >= step), len(trail))]


def newest(trail: bytes, size: int) -> bytes:
    """The last steps that fit in `size` bytes, and at least one."""
    total = len(trail)
    return trail[next((start for start, end, _ in _records(trail) if total - start <= size or end == total), 0) :]


def _records(trail: bytes) -> Iterator[tuple[int, int, int]]:
    start = 0
    while start < len(trail):
        size, step = struct.unpack_from("<II", trail, start)
        yield start, start + size, step
        start += size
