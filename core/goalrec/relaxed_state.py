"""What is remembered of one agent, and its stored form (docs/messages.md)."""

import struct
import sys
from array import array
from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass

from goalrec.errors import GoalrecError

FORMAT = 1
MAX_BITMAP_FACTS = 1024
"""Up to here a bitmap is small whatever was seen. Beyond, a list keeps an agent's size to what it has seen."""

# Format, model version, when last active, step, whether `seen` is a list, and the sizes of `seen` and `set_aside`.
_HEADER = struct.Struct("<B6sIQ?II")
_VERSION_AND_TIME = struct.Struct("<B6sI")
_BIG_ENDIAN = sys.byteorder == "big"


@dataclass(slots=True)
class RelaxedState:
    version: bytes
    """Of the model whose fact positions and goals `seen` and `sums` refer to."""
    step: int
    seen: "bytearray | array[int]"
    """The features seen beyond the initial state: a bitmap, or their positions in order."""
    sums: bytes
    """What the scores are a function of. Derived from `seen`, and kept so that no observation has to go over that."""
    set_aside: bytes = b""
    """The keys of facts seen under earlier versions that this one has no place for."""

    def has_seen(self, fact: int) -> bool:
        if isinstance(self.seen, bytearray):
            return bool(self.seen[fact >> 3] >> (fact & 7) & 1)
        at = bisect_left(self.seen, fact)
        return at < len(self.seen) and self.seen[at] == fact

    def positions(self) -> Iterable[int]:
        if isinstance(self.seen, bytearray):
            return [8 * at + bit for at, byte in enumerate(self.seen) if byte for bit in range(8) if byte >> bit & 1]
        return self.seen

    def encode(self, now: int) -> bytes:
        """`now` is in seconds since 1970, and is what `version_and_time` gives back."""
        seen = self.seen
        if isinstance(seen, bytearray):
            header = _HEADER.pack(FORMAT, self.version, now, self.step, False, len(seen), len(self.set_aside))
        else:
            header = _HEADER.pack(FORMAT, self.version, now, self.step, True, 4 * len(seen), len(self.set_aside))
            seen = _little_endian(seen)
        return b"".join((header, seen, self.set_aside, self.sums))

    @classmethod
    def decode(cls, data: bytes) -> "RelaxedState":
        try:
            found, version, _, step, is_list, seen_size, aside_size = _HEADER.unpack_from(data)
            seen_end = _HEADER.size + seen_size
            end = seen_end + aside_size
            if found == FORMAT and end < len(data):
                raw = data[_HEADER.size : seen_end]
                seen = _little_endian(array("I", raw)) if is_list else bytearray(raw)
                return cls(version, step, seen, data[end:], data[seen_end:end])
        except (struct.error, ValueError):
            pass
        raise _unreadable(data)


def version_and_time(data: bytes) -> tuple[bytes, int]:
    """Of an encoded state, without decoding the rest."""
    if len(data) < _HEADER.size or data[0] != FORMAT:
        raise _unreadable(data)
    _, version, time = _VERSION_AND_TIME.unpack_from(data)
    return version, time


def _unreadable(data: bytes) -> GoalrecError:
    if data and data[0] > FORMAT:
        return GoalrecError(f"agent state has format {data[0]}, and this release reads {FORMAT}. Upgrade goalstream")
    return GoalrecError("agent state is damaged")


def _little_endian(positions: "array[int]") -> "array[int]":
    if _BIG_ENDIAN:
        positions = positions[:]
        positions.byteswap()
    return positions
