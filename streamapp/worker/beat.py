"""A steady beat, on which a worker fetches and commits.

A fetch and a commit cost much the same for one event as for a hundred. A `read_committed` reader waits for the commit
anyway, so it loses nothing if events wait on the broker until just before it.
"""

import math
import time


class Beat:
    """Allows a thing once in each period. Beats with one origin keep in step."""

    def __init__(self, period: float, origin: float) -> None:
        self._period, self._origin = period, origin
        self._next = -math.inf

    @property
    def seconds_left(self) -> float:
        """Until the thing is allowed again. Zero or less if it is now."""
        return self._next - time.monotonic()

    def use(self) -> None:
        """Notes that the thing is done for this period."""
        if self._period:
            self._next = self._origin + self._period * ((time.monotonic() - self._origin) // self._period + 1)
