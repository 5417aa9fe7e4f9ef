"""Telling a worker that is stuck from one that is idle, or waiting for brokers that are away."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

_SILENCE = 5
"""The brokers are asked every second, so this long without an answer means that they were away."""


class Watchdog:
    """Notes when each of a worker's activities last got on, and when the brokers last answered."""

    def __init__(self, stuck_after: float) -> None:
        self._stuck_after = stuck_after
        self._progress_at: dict[object, float] = {}
        self._answering_since = self._answered_at = -float("inf")

    @property
    def kafka_answers(self) -> bool:
        return time.monotonic() - self._answered_at < _SILENCE

    def kafka_answered(self) -> None:
        if not self.kafka_answers:
            self._answering_since = time.monotonic()
        self._answered_at = time.monotonic()

    def busy(self, activity: object) -> None:
        """Notes that the activity has started or got on. It must do so again, or finish, or it counts as stuck."""
        self._progress_at[activity] = time.monotonic()

    def finished(self, activity: object) -> None:
        self._progress_at.pop(activity, None)

    @contextmanager
    def watching(self, activity: object) -> Iterator[None]:
        """The activity is busy for as long as the block lasts."""
        self.busy(activity)
        try:
            yield
        finally:
            self.finished(activity)

    def stuck(self) -> list[str]:
        """The `str` of each activity that has stood still too long.

        Only time in which the brokers answered counts, since a restart would not bring them back.
        """
        return [
            str(activity)
            for activity, progress_at in self._progress_at.items()
            if self._answered_at - max(progress_at, self._answering_since) > self._stuck_after
        ]
