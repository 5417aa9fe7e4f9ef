"""The terminal: users' text stays text, logs go to stderr, and Ctrl-C stops us."""

import json
import logging
import signal
import sys
import time
from datetime import UTC, datetime

_REPEAT_SECONDS = 30
# Their own levels describe routine events, such as a rebalance, as warnings and errors.
_LIBRARIES = ("aiokafka", "faust", "mode", "asyncio", "streamapp.worker.faust_parts", "matplotlib")


def printable(text: str) -> str:
    """The text with control characters, line breaks and direction marks as escapes."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def write_line(line: str | bytes) -> None:
    """Prints a line to stdout at once, since its reader may be waiting. JSON comes as bytes and is always UTF-8."""
    if isinstance(line, str):
        line = line.encode(sys.stdout.encoding, "backslashreplace")
    sys.stdout.buffer.write(line + b"\n")
    sys.stdout.buffer.flush()


def interrupt_on_sigterm() -> None:
    """Makes SIGTERM do what Ctrl-C does, also where a shell has started us with Ctrl-C ignored."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGTERM, lambda *_: signal.raise_signal(signal.SIGINT))


def draws_bars() -> bool:
    """Whether progress bars suit stderr: it is a terminal, and the log is not JSON."""
    return sys.stderr.isatty() and not any(isinstance(h.formatter, _JsonFormatter) for h in logging.root.handlers)


def set_up_logging(level: str, *, as_json: bool = False) -> None:
    """Sends the log to stderr, as lines of text or JSON."""
    debug = level == "debug"
    handler = logging.StreamHandler(sys.stderr)
    text = _DebugFormatter("%(asctime)s %(levelname)s %(name)s: %(message)s") if debug else _LineFormatter()
    handler.setFormatter(_JsonFormatter() if as_json else text)
    if not debug:
        handler.addFilter(_WithoutRepeats())
    logging.basicConfig(level=level.upper(), handlers=[handler], force=True)
    for library in _LIBRARIES:
        logging.getLogger(library).setLevel(logging.INFO if debug else logging.CRITICAL)


class _LineFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        label = f"{record.levelname.lower()}: " if record.levelno >= logging.WARNING else ""
        return label + printable(record.getMessage())


class _JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
        }
        if record.exc_info and logging.getLogger().isEnabledFor(logging.DEBUG):
            entry["exception"] = self.formatException(record.exc_info)
        return json.dumps(entry).replace("\x7f", "\\u007f")  # All else that is not printable ASCII is escaped.


class _DebugFormatter(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        return printable(super().formatMessage(record))

    def format(self, record: logging.LogRecord) -> str:
        return "\n".join(map(printable, super().format(record).split("\n")))


class _WithoutRepeats(logging.Filter):
    """Lets a message that is marked `extra={"recurring": True}` through once in a while."""

    def __init__(self) -> None:
        super().__init__()
        self._shown_at: dict[str, float] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        if not getattr(record, "recurring", False):
            return True
        message, now = record.getMessage(), time.monotonic()
        if message in self._shown_at and now - self._shown_at[message] < _REPEAT_SECONDS:
            return False
        self._shown_at[message] = now
        return True
