"""Showing on stderr how long work gets on: a bar on a terminal, and a line for each tenth elsewhere."""

import logging
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from goalrec.basics.progress import Progress
from streamapp.cli.terminal import draws_bars

if TYPE_CHECKING:
    import rich.progress

log = logging.getLogger(__name__)

_LARGE = 10_000
_SLOW_SECONDS = 3


@contextmanager
def shown_progress(*, always: bool = False) -> Iterator[Progress]:
    """Yields a `Progress` that shows on stderr. Unless `always`, it waits until the work proves large or slow."""
    with ExitStack() as stack:
        yield _Display(stack, always)


class _Display:
    def __init__(self, stack: ExitStack, visible: bool) -> None:
        self._stack = stack
        self._visible = visible
        self._first_call: float | None = None
        self._bars: rich.progress.Progress | None = None
        self._stages: dict[str, rich.progress.TaskID] = {}
        self._logged: set[tuple[str, int]] = set()

    def __call__(self, stage: str, done: int, total: int | None) -> None:
        self._first_call = self._first_call or time.monotonic()
        self._visible |= done >= _LARGE or time.monotonic() - self._first_call > _SLOW_SECONDS
        if not self._visible or not log.isEnabledFor(logging.INFO):
            return
        if draws_bars():
            self._draw(stage, done, total)
        elif (mark := 10 * done // total if total else done.bit_length()) and (stage, mark) not in self._logged:
            self._logged.add((stage, mark))
            log.info("%s: %s", stage, f"{done:,} of {total:,}" if total else f"{done:,}")

    def _draw(self, stage: str, done: int, total: int | None) -> None:
        if self._bars is None:
            from rich import console, progress

            columns = (*progress.Progress.get_default_columns(), progress.MofNCompleteColumn())
            bars = progress.Progress(*columns, console=console.Console(stderr=True), transient=True)
            self._bars = self._stack.enter_context(bars)
        if stage not in self._stages:
            for earlier in self._stages.values():
                self._bars.update(earlier, visible=False)
            self._stages[stage] = self._bars.add_task(stage, total=total)
        self._bars.update(self._stages[stage], completed=done)
