"""What is remembered of one agent, and its stored form."""

import hashlib
import struct
import sys
from array import array
from dataclasses import dataclass, field

from goalrec.errors import GoalrecError

FORMAT = 1
# Format, last input offset, step, model version, number of seen facts. Then the facts' keys and the distances.
_HEADER = struct.Struct("<BqQ6sI")


def fact_key(fact: str) -> int:
    """Stands for a fact's name in any version of a model, so evidence outlives the version that saw it."""
    return int.from_bytes(hashlib.blake2b(fact.encode(), digest_size=8).digest(), "little")


@dataclass(slots=True)
class RelaxedState:
    step: int = 0
    seen: "array[int]" = field(default_factory=lambda: array("Q"))
    """Sorted keys of the facts seen beyond the initial state."""
    version: bytes = b""
    distances: bytes = b""
    """Each goal's squared distance under the model `version`. Derived from `seen`, and kept to save the sum."""
    offset: int = -1
    """Where in its input the last absorbed observation stood, for callers whose input can be replayed."""

    def encode(self) -> bytes:
        header = _HEADER.pack(FORMAT, self.offset, self.step, self.version, len(self.seen))
        return b"".join((header, _little_endian(self.seen), self.distances))

    @classmethod
    def decode(cls, data: bytes) -> "RelaxedState":
        try:
            found, offset, step, version, count = _HEADER.unpack_from(data)
            end = _HEADER.size + 8 * count
            if found == FORMAT and end <= len(data):
                return cls(step, _little_endian(array("Q", data[_HEADER.size : end])), version, data[end:], offset)
        except struct.error:
            pass
        if data and data[0] > FORMAT:
            raise GoalrecError(f"agent state has format {data[0]}, and this release reads {FORMAT}. Upgrade it")
        raise GoalrecError("agent state is damaged")


def _little_endian(keys: "array[int]") -> "array[int]":
    if sys.byteorder == "big":
        keys = keys[:]
        keys.byteswap()
    return keys


def stored_offset(data: bytes) -> int:
    """The `offset` of an encoded state without decoding the rest, or -1 if it is not of this format."""
    return int(_HEADER.unpack_from(data)[1]) if len(data) >= _HEADER.size and data[0] == FORMAT else -1
