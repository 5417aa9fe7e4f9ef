"""Where a command's observations come from."""

import sys
from collections.abc import Iterator

from goalrec import Limits
from goalrec.reading.labels import LabelledTrace, read_labelled
from goalrec.reading.text import Document, opened
from goalrec.reading.trace import TraceLine, read_trace

STDIN = "-"
_STDIN_NAME = "<stdin>"


def open_trace(origin: str | Document, limits: Limits) -> Iterator[TraceLine]:
    """The observations of a file, a document or standard input. They are read line by line, so any size will do."""
    if isinstance(origin, Document):
        yield from read_trace(origin.stream(), origin.name, limits)
    elif origin == STDIN:
        # Not sys.stdin itself: Python aborts at exit if another thread is still waiting to read from that.
        yield from read_trace(open(sys.stdin.fileno(), "rb", closefd=False), _STDIN_NAME, limits)  # noqa: SIM115
    else:
        with opened(origin) as file:
            yield from read_trace(file, origin, limits)


def open_labelled(origin: str, limits: Limits) -> LabelledTrace:
    """The agents of a file or of standard input, with the true goal of each observation."""
    return read_labelled(open_trace(origin, limits), _STDIN_NAME if origin == STDIN else origin)
