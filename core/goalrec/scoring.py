"""Equations 3 to 5 of the FPV paper, computed incrementally and in integers.

With probabilities k/N, N² times a goal's squared distance is an integer. A newly seen fact changes it by −k²,
or by +N² where k is 0. So an observation costs (new facts × goals) whatever came before it, and no rounding
can make a score depend on where a batch ended.
"""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from goalrec.evidence import Evidence
from goalrec.relaxed_state import RelaxedState

if TYPE_CHECKING:
    from goalrec.model import Model


class Scorer:
    def __init__(self, model: "Model") -> None:
        self.goals = [vector.name for vector in model.vectors]
        self.evidence = Evidence(model)
        self._version = bytes.fromhex(model.version)
        self._scale = model.scale
        certain = model.scale**2
        # Distances are stored with every agent, so they take the narrowest type that cannot overflow.
        self._type = np.dtype("<i4" if certain * len(model.facts) < 2**31 else "<i8")

        initial = list(model.initial)
        squares = np.zeros((len(model.facts), len(self.goals)), self._type)
        squares[initial] = certain
        for column, vector in enumerate(model.vectors):
            squares[list(vector.facts), column] = np.array(vector.counts, np.int64) ** 2
        changes = np.where(squares > 0, -squares, certain).astype(self._type, copy=False)

        self._start = (squares.sum(axis=0) + changes[initial].sum(axis=0)).astype(self._type)
        self._start_length = np.sqrt(self._start) / self._scale
        self._change = {key: changes[fact] for fact, key in self.evidence.keys.items()}

    def reset(self, state: RelaxedState) -> None:
        state.step = 0
        del state.seen[:]
        self._recount(state)

    def absorb(self, state: RelaxedState, facts: Iterable[int]) -> None:
        """Add the facts with these keys to the relaxed state."""
        if state.version != self._version:
            self._recount(state)
        state.step += 1
        seen = state.seen
        distances = None
        for key in facts:
            position = bisect_left(seen, key)
            if position == len(seen) or seen[position] != key:
                seen.insert(position, key)
                if distances is None:
                    distances = np.frombuffer(state.distances, self._type)
                distances = distances + self._change[key]
        if distances is not None:
            state.distances = distances.astype(self._type, copy=False).tobytes()

    def scores(self, distances: Sequence[bytes]) -> NDArray[np.float64]:
        """Equation 3, with a row for each value of `RelaxedState.distances` and a column for each goal."""
        squared = np.frombuffer(b"".join(distances), self._type).reshape(len(distances), len(self.goals))
        scores: NDArray[np.float64] = self._start_length - np.sqrt(squared) / self._scale
        return scores

    def _recount(self, state: RelaxedState) -> None:
        """For a new agent, or one last scored by another version. Facts that this one lacks stay in `seen`."""
        distances = self._start.copy()
        for key in state.seen:
            if key in self._change:
                distances += self._change[key]
        state.version, state.distances = self._version, distances.tobytes()
