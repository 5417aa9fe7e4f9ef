"""How many of a model's events may go to its scorer in one call, which nothing can interrupt.

An event takes microseconds under one model and tens of milliseconds under another, or under the same one once its
cache no longer helps. So a batch is scored in pieces, whose size follows what the pieces before them took.
"""

PIECE_SECONDS = 0.05
"""How long a piece is meant to take."""
_HALF_LIFE = 500
# From this size on, the fixed cost of a piece is too small to measure.
_LARGE_PIECE = 1024
_SMALL_PIECE = 256
_ACTIONS_IN_A_PIECE = 4_000_000


class Pace:
    """What an event of one model version is expected to cost: the most that one has cost of late."""

    def __init__(self, actions: int) -> None:
        """`actions` is the model's number of ground actions, with which the cost of its dearest event may grow."""
        self.seconds = self._dearest = PIECE_SECONDS  # Nothing is known yet, so the first piece is a single event.
        self.most = min(_LARGE_PIECE, max(_SMALL_PIECE, _ACTIONS_IN_A_PIECE // max(1, actions)))
        """The most events in a piece. It bounds the one piece in which a model that was long cheap turns costly."""

    def note(self, events: int, seconds: float, cpu_seconds: float) -> None:
        """Takes in how long a piece took, by the clock and on the processor. The estimate rises at once.

        Time on the processor is remembered for long: it halves with every 500 cheaper events. Time beyond that halves
        with every piece, or a process that is often made to wait, as under a CPU limit, would never get back to speed.
        """
        fading = min(self._dearest, PIECE_SECONDS) * 0.5 ** (events / _HALF_LIFE)
        self._dearest = max(cpu_seconds / events, fading)
        self.seconds = max(self._dearest, seconds / events, self.seconds / 2)
