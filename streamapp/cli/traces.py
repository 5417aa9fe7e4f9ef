"""Where a command's observations come from."""

import sys
from collections.abc import Iterator

from goalrec.reading.text import Document, numbered_lines
from goalrec.reading.trace import TraceLine, read_trace

STDIN = "-"


def open_trace(origin: str | Document) -> Iterator[TraceLine]:
    if origin == STDIN:
        # Not sys.stdin itself: Python aborts at exit if another thread is still waiting to read from that.
        stream = open(sys.stdin.fileno(), "rb", closefd=False)  # noqa: SIM115
        return read_trace(numbered_lines(stream, "<stdin>"), "<stdin>")
    document = Document.read(origin) if isinstance(origin, str) else origin
    return read_trace(document.lines(), document.name)
