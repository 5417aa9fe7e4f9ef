"""What the methods' scorers share: a score is a function of a few integer sums over what has been seen.

So an observation costs (new features × goals) whatever came before it, and no rounding can make a score depend on
where a batch ended. A feature is a fact. A method may add others, which are numbered on from the last fact.
"""

import hashlib
from abc import ABC, abstractmethod
from array import array
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from goalrec.evidence import Evidence
from goalrec.relaxed_state import MAX_BITMAP_FACTS, RelaxedState

if TYPE_CHECKING:
    from goalrec.model import Model

TIE = 1e-9
_KEY_BYTES = 8


class Scorer(ABC):
    gives_probabilities = False
    """If so, a score is the logarithm of the goal's probability."""
    largest_score: float

    def __init__(self, model: "Model", evidence: Evidence, start: NDArray[Any], changes: list[int]) -> None:
        """`start` has the sums of a new state, in a type that none can overflow. See `packed` for `changes`."""
        self.goals = [vector.name for vector in model.vectors]
        self.evidence = evidence
        self.version = bytes.fromhex(model.version)
        self.start = start.tobytes()
        self._model = model
        self._type, self._width = start.dtype, len(start)
        self._change = changes

    def scores(self, sums: Sequence[bytes]) -> NDArray[np.float64]:
        """With a row for each value of `RelaxedState.sums` and a column for each goal."""
        return self._scores(np.frombuffer(b"".join(sums), self._type).reshape(len(sums), self._width))

    @abstractmethod
    def _scores(self, sums: NDArray[Any]) -> NDArray[np.float64]: ...

    def label(self, position: int) -> str:
        """What an explanation calls the feature."""
        return self._model.facts[position]

    def values(self, position: int) -> list[float]:
        """The feature's value for each goal."""
        return [vector.count_of(position) / self._model.scale for vector in self._model.vectors]

    def _feature_names(self) -> Iterable[str]:
        """What identifies each feature across versions."""
        return self._model.facts

    def new_state(self) -> RelaxedState:
        features = len(self._change)
        seen = bytearray((features + 7) // 8) if features <= MAX_BITMAP_FACTS else array("I")
        return RelaxedState(self.version, 0, seen, self.start)

    def reset(self, state: RelaxedState) -> None:
        state.step, state.seen, state.sums, state.set_aside = 0, self.new_state().seen, self.start, b""

    def absorb(self, state: RelaxedState, features: Iterable[int]) -> None:
        """Add the features at these positions to the relaxed state, as one step."""
        state.step += 1
        seen, change = state.seen, 0
        if isinstance(seen, bytearray):
            for feature in features:
                if not seen[feature >> 3] >> (feature & 7) & 1:
                    seen[feature >> 3] |= 1 << (feature & 7)
                    change += self._change[feature]
        else:
            for feature in features:
                at = bisect_left(seen, feature)
                if at == len(seen) or seen[at] != feature:
                    seen.insert(at, feature)
                    change += self._change[feature]
        if change:
            state.sums = (int.from_bytes(state.sums, "little") + change).to_bytes(len(self.start), "little")

    def recognized(self, scores: NDArray[np.float64]) -> NDArray[np.bool_]:
        flags: NDArray[np.bool_] = scores >= scores.max(axis=1, keepdims=True) - TIE
        return flags

    def without(self, state: RelaxedState, features: Iterable[int]) -> bytes:
        """The sums that the state would have if it had not seen these."""
        change = sum(self._change[feature] for feature in features)
        return (int.from_bytes(state.sums, "little") - change).to_bytes(len(self.start), "little")

    @cached_property
    def fact_keys(self) -> bytes:
        """A hash of each feature's name, in order. Whoever stores states keeps this for `adopt` in a later version."""
        return b"".join(
            hashlib.blake2b(name.encode(), digest_size=_KEY_BYTES).digest() for name in self._feature_names()
        )

    def adopt(self, old: RelaxedState, old_fact_keys: bytes) -> RelaxedState:
        """The state of another version, with its evidence matched by name."""
        keys = [_key(old_fact_keys, position) for position in old.positions()]
        keys += [_key(old.set_aside, at) for at in range(len(old.set_aside) // _KEY_BYTES)]
        state, known = self.new_state(), [self._position_of[key] for key in keys if key in self._position_of]
        # A method that keeps only facts leaves them as if they had been observed as facts.
        only_facts = all(position < len(self._model.facts) for position in known)
        self.absorb(state, self.evidence.with_implied(known, state) if only_facts else known)
        state.step, state.set_aside = old.step, b"".join(key for key in keys if key not in self._position_of)
        return state

    @cached_property
    def _position_of(self) -> dict[bytes, int]:
        positions = set(range(len(self._change))).difference(self._model.initial)
        return {_key(self.fact_keys, position): position for position in positions}


def narrowest(largest: int) -> np.dtype[Any]:
    """Sums are stored with every agent, so they take the narrowest type that cannot overflow."""
    return np.min_scalar_type(largest).newbyteorder("<")


def packed(row: NDArray[Any]) -> int:
    """A row of sums as one long integer.

    For a single row, adding to that saves numpy's cost per call. No sum can carry into the next, since each stays
    within its type.
    """
    return int.from_bytes(row.tobytes(), "little")


def _key(keys: bytes, position: int) -> bytes:
    return keys[_KEY_BYTES * position : _KEY_BYTES * (position + 1)]
