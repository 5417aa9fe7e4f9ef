"""Equations 3 to 5 of the FPV paper, computed incrementally and in integers.

With probabilities k/N, N² times a goal's squared distance is an integer. A newly seen fact changes it by −k²,
or by +N² where k is 0. So an observation costs (new facts × goals) whatever came before it, and no rounding
can make a score depend on where a batch ended.
"""

import hashlib
from array import array
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from goalrec.evidence import Evidence
from goalrec.relaxed_state import MAX_BITMAP_FACTS, RelaxedState

if TYPE_CHECKING:
    from goalrec.model import Model

TIE = 1e-9
_KEY_BYTES = 8


class Scorer:
    def __init__(self, model: "Model") -> None:
        self.goals = [vector.name for vector in model.vectors]
        self.evidence = Evidence(model)
        self.version = bytes.fromhex(model.version)
        self._model = model
        certain = model.scale**2
        # Distances are stored with every agent, so they take the narrowest type that cannot overflow.
        self._type = np.min_scalar_type(certain * max(1, len(model.facts))).newbyteorder("<")

        initial = list(model.initial)
        squares = np.zeros((len(model.facts), len(self.goals)), self._type)
        squares[initial] = certain
        for column, vector in enumerate(model.vectors):
            squares[list(vector.facts), column] = np.array(vector.counts, np.int64) ** 2
        penalties = (squares == 0) * self._type.type(certain)
        start = squares.sum(axis=0) - squares[initial].sum(axis=0) + penalties[initial].sum(axis=0)
        self.start = start.astype(self._type).tobytes()
        self._start_length = np.sqrt(start, dtype=np.float64) / model.scale

        # A row of distances is added to as one long integer: for a single row that saves numpy's cost per call,
        # and no goal's part can carry into the next, since each stays within its type.
        self._change = [
            int.from_bytes(rise.tobytes(), "little") - int.from_bytes(fall.tobytes(), "little")
            for rise, fall in zip(penalties.astype(self._type, copy=False), squares, strict=True)
        ]

    def new_state(self) -> RelaxedState:
        facts = len(self._change)
        seen = bytearray((facts + 7) // 8) if facts <= MAX_BITMAP_FACTS else array("I")
        return RelaxedState(self.version, 0, seen, self.start)

    def reset(self, state: RelaxedState) -> None:
        state.step, state.seen, state.distances, state.set_aside = 0, self.new_state().seen, self.start, b""

    def absorb(self, state: RelaxedState, facts: Iterable[int]) -> None:
        """Add the facts at these positions to the relaxed state, as one step."""
        state.step += 1
        seen, change = state.seen, 0
        if isinstance(seen, bytearray):
            for fact in facts:
                if not seen[fact >> 3] >> (fact & 7) & 1:
                    seen[fact >> 3] |= 1 << (fact & 7)
                    change += self._change[fact]
        else:
            for fact in facts:
                at = bisect_left(seen, fact)
                if at == len(seen) or seen[at] != fact:
                    seen.insert(at, fact)
                    change += self._change[fact]
        if change:
            state.distances = (int.from_bytes(state.distances, "little") + change).to_bytes(len(self.start), "little")

    def scores(self, distances: Sequence[bytes]) -> NDArray[np.float64]:
        """Equation 3, with a row for each value of `RelaxedState.distances` and a column for each goal."""
        squared = np.frombuffer(b"".join(distances), self._type).reshape(len(distances), len(self.goals))
        scores: NDArray[np.float64] = self._start_length - np.sqrt(squared, dtype=np.float64) / self._model.scale
        return scores

    def recognized(self, scores: NDArray[np.float64]) -> NDArray[np.bool_]:
        flags: NDArray[np.bool_] = scores >= scores.max(axis=1, keepdims=True) - TIE
        return flags

    def without(self, state: RelaxedState, fact: int) -> bytes:
        """The distances that the state would have if it had not seen this fact."""
        return (int.from_bytes(state.distances, "little") - self._change[fact]).to_bytes(len(self.start), "little")

    @cached_property
    def fact_keys(self) -> bytes:
        """A hash of each fact's name, in order. Whoever stores states keeps this for `adopt` in a later version."""
        return b"".join(hashlib.blake2b(fact.encode(), digest_size=_KEY_BYTES).digest() for fact in self._model.facts)

    def adopt(self, old: RelaxedState, old_fact_keys: bytes) -> RelaxedState:
        """The state of another version, with its evidence matched by fact name."""
        keys = [_key(old_fact_keys, position) for position in old.positions()]
        keys += [_key(old.set_aside, at) for at in range(len(old.set_aside) // _KEY_BYTES)]
        state = self.new_state()
        self.absorb(state, [self._position_of[key] for key in keys if key in self._position_of])
        state.step, state.set_aside = old.step, b"".join(key for key in keys if key not in self._position_of)
        return state

    @cached_property
    def _position_of(self) -> dict[bytes, int]:
        return {_key(self.fact_keys, position): position for position in self.evidence.positions.values()}


def _key(keys: bytes, position: int) -> bytes:
    return keys[_KEY_BYTES * position : _KEY_BYTES * (position + 1)]
