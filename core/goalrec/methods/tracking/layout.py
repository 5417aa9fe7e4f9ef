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
_MAX_RECORD_BYTES = 2**26
_MAX_ODDNESS = 100 * ONE
_ROUNDING = 4
"""More than rounding can change a goal's weight by."""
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
        if end + facts // 8 + 1 != len(data):
            raise ValueError("the legend has the wrong size")
        keys = [data[at : at + KEY_BYTES] for at in range(_COUNTS.size, end, KEY_BYTES)]
        return cls(keys[:facts], keys[facts:], int.from_bytes(data[end:], "little"))

    def fact_sets(self, record: bytes) -> list[int]:
        """A record's four sets of facts, as bits: those that hold and are lost, now and before the last step."""
        start, size = 4 * (HEAD + len(self.goals)), 4 * (len(self.facts) // 32 + 1)
        if len(record) < start + 4 * size:
            raise ValueError("the state is cut short")
        return [int.from_bytes(record[start + at * size :][:size], "little") for at in range(4)]

    def check(self, record: bytes) -> None:
        """Raises ValueError unless the kernels can have written this record under the legend's version."""
        goals, set_words = len(self.goals), len(self.facts) // 32 + 1
        if len(record) != 4 * (HEAD + goals + 4 * set_words + RECENT + RECENT * goals // 2):
            raise ValueError("the state has the wrong size")
        words = struct.unpack_from(f"<{HEAD + goals}i", record)
        weights = words[HEAD:]
        if not (
            0 <= words[DOUBT] <= ONE
            and abs(words[ODDNESS]) <= _MAX_ODDNESS
            and words[SUSPECT] in (0, 1)
            and 0 <= words[NEWEST] < RECENT
            and min(weights, default=0) > 0
            and abs(sum(weights) - ONE) <= _ROUNDING * goals
            and not any(bits >> len(self.facts) for bits in self.fact_sets(record))
        ):
            raise ValueError("the state has values out of range")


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
            stream = zlib.decompressobj()
            record = stream.decompress(body[1:], _MAX_RECORD_BYTES)
            if stream.eof and not stream.unused_data:  # Only then has zlib compared its checksum.
                return record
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
    known, record = Legend.decode(legend), record_in(body)
    known.check(record)
    return [known.facts[fact] for fact in positions_in(known.fact_sets(record)[0] & ~known.start)]


LAYOUT = StateLayout(2, _shown)
