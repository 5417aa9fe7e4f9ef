"""The bytes of an agent's state and of a model version's legend (docs/messages.md). It needs no numpy."""

import struct
import zlib
from dataclasses import dataclass
from typing import NamedTuple

from goalrec.methods.scorer import KEY_BYTES, StateLayout

ONE = 2**24
"""Fractions are stored as multiples of 1/ONE."""
RECENT = 8
"""How many steps are kept for explanations."""
DOUBT, ODDNESS, SUSPECT, NEWEST, HEAD = range(5)
"""A record's first words: the recent share of steps that did not fit the belief, the log odds that recent steps serve
no goal, whether the last step did not fit, and its place in the ring of recent steps."""

_PLAIN, _COMPRESSED = b"\0", b"\1"
_LONGEST_PLAIN = 2048
_MAX_RECORD_BYTES = 2**28
_COUNTS = struct.Struct("<II")


@dataclass(slots=True)
class TrackedState:
    """One agent's state under `tracking`."""

    step: int
    record: bytes
    """The words of `record.py`, little-endian."""


class Legend(NamedTuple):
    """What a model version's facts and goals are, by their keys, and which facts hold in its start state."""

    facts: list[bytes]
    goals: list[bytes]
    start: int
    """A bit for each fact."""

    def encode(self) -> bytes:
        start = self.start.to_bytes(len(self.facts) // 8 + 1, "little")
        return b"".join((_COUNTS.pack(len(self.facts), len(self.goals)), *self.facts, *self.goals, start))

    @classmethod
    def decode(cls, data: bytes) -> "Legend":
        facts, goals = _COUNTS.unpack_from(data)
        end = _COUNTS.size + KEY_BYTES * (facts + goals)
        if end > len(data):
            raise ValueError("the legend is cut short")
        keys = [data[at : at + KEY_BYTES] for at in range(_COUNTS.size, end, KEY_BYTES)]
        return cls(keys[:facts], keys[facts:], int.from_bytes(data[end:], "little"))

    def fact_sets(self, record: bytes) -> list[int]:
        """A record's four sets of facts, as bits: those that hold and are lost, now and before the last step."""
        start, size = 4 * (HEAD + len(self.goals)), 4 * (len(self.facts) // 32 + 1)
        if len(record) < start + 4 * size:
            raise ValueError("the state is cut short")
        return [int.from_bytes(record[start + at * size :][:size], "little") for at in range(4)]


def encode(state: TrackedState) -> bytes:
    """The state as bytes, but for its step. A large one is mostly zeros, and is compressed."""
    record = state.record
    return _PLAIN + record if len(record) <= _LONGEST_PLAIN else _COMPRESSED + zlib.compress(record, 1)


def record_in(body: bytes) -> bytes:
    """The record that `encode` has written. Raises ValueError if the bytes are something else."""
    if body[:1] == _PLAIN:
        return body[1:]
    try:
        if body[:1] == _COMPRESSED:
            return zlib.decompressobj().decompress(body[1:], _MAX_RECORD_BYTES)
    except zlib.error:
        pass
    raise ValueError("the state is damaged")


def positions_in(bits: int) -> list[int]:
    """Where the bits that are set stand, from the lowest."""
    found = []
    while bits:
        found.append((bits & -bits).bit_length() - 1)
        bits &= bits - 1
    return found


def _shown(body: bytes, legend: bytes) -> list[bytes]:
    """The facts that the agent is believed to have made true."""
    known = Legend.decode(legend)
    gained = known.fact_sets(record_in(body))[0] & ~known.start
    return [known.facts[fact] for fact in positions_in(gained) if fact < len(known.facts)]


LAYOUT = StateLayout(2, _shown)
