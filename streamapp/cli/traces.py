"""Where a command's observations come from."""

import sys
from collections.abc import Iterator

from goalrec import Limits
from goalrec.reading.text import Document, opened
from goalrec.reading.trace import TraceLine, read_trace

STDIN = "-"


def open_trace(origin: str | Document, limits: Limits) -> Iterator[TraceLine]:
    """The observations of a file, a document or standard input. They are read line by line, so any size will do."""
    if isinstance(origin, Document):
        yield from read_trace(origin.stream(), origin.name, limits)
    elif origin == STDIN:
        # Not sys.stdin itself: Python aborts at exit if another thread is still waiting to read from that.
        yield from read_trace(open(sys.stdin.fileno(), "rb", closefd=False), "<stdin>", limits)  # noqa: SIM115
    else:
        with opened(origin) as file:
            yield from read_trace(file, origin, limits)
