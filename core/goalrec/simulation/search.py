"""What a search is: a generator that works in small pieces, so that its caller decides how long it may run."""

import time
from collections.abc import Generator
from typing import TypeVar

Plan = list[int]
"""Actions, each as its position in the task."""

Result = TypeVar("Result")
Work = Generator[int, None, Result]
"""Yields the effort of each piece as it is done, and returns the result."""

Search = Work[Plan | None]
"""Returns None if there is no plan, or if it gave up."""

EFFORT_A_SECOND = 600_000
"""Effort is reckoned from sizes and not read from a clock, so that a limit on it gives the same result anywhere."""


def limited(search: Search, effort: float) -> Search:
    """The search, given up once it has used this much effort."""
    try:
        while effort > 0:
            effort -= (piece := next(search))
            yield piece
    except StopIteration as end:
        return end.value  # type: ignore[no-any-return]
    return None


def timed(search: Search, seconds: float) -> Search:
    """The search, given up once this much time has passed."""
    deadline = time.monotonic() + seconds
    try:
        while time.monotonic() < deadline:
            yield next(search)
    except StopIteration as end:
        return end.value  # type: ignore[no-any-return]
    return None


def race(*searches: Search) -> Search:
    """The answer of the search that ends first, when all get the same effort."""
    used = [0] * len(searches)
    try:
        while True:
            behind = used.index(min(used))
            used[behind] += (piece := next(searches[behind]))
            yield piece
    except StopIteration as end:
        return end.value  # type: ignore[no-any-return]


def finish(work: Work[Result]) -> tuple[Result, int]:
    """Does all of the work now. Returns its result and the effort that it took."""
    effort = 0
    try:
        while True:
            effort += next(work)
    except StopIteration as end:
        return end.value, effort
