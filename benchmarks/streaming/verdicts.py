"""Turning the rounds' figures into tables, and into ratios that meet or miss their targets."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from statistics import median
from typing import TypeVar

Verdicts = Iterator[tuple[str, bool | None]]
"""Each finding, and whether it meets its target. None if it has no target."""
Figures = TypeVar("Figures", bound=tuple)


def medians(rounds: Sequence[Figures]) -> Figures:
    """The median of each field of these named tuples."""
    return type(rounds[0])(*map(median, zip(*rounds, strict=True)))


def spread(figures: Iterable[float], form: str = ",.0f") -> str:
    """The median, with the range in brackets."""
    each = list(figures)
    return f"{median(each):{form}} ({min(each):{form}}–{max(each):{form}})"


def print_table(head: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    lines = [" | ".join(map(str, row)) for row in (head, *rows)]
    print(f"\n| {lines[0]} |", "|---" * len(head) + "|", *(f"| {line} |" for line in lines[1:]), sep="\n", flush=True)


def compare(
    what: str,
    figures: Mapping[str, float],
    ours: str,
    theirs: str,
    *,
    at_least: float | None = None,
    at_most: float | None = None,
) -> Verdicts:
    """The ratio of two of the figures beside its target. Nothing if either was left out of the run."""
    if ours not in figures or theirs not in figures:
        return
    ratio = figures[ours] / figures[theirs]
    found = f"{what}: {ours} ÷ {theirs} = {ratio:.2f}"
    if at_least is not None:
        yield f"{found} (target: at least {at_least})", ratio >= at_least
    elif at_most is not None:
        yield f"{found} (target: at most {at_most})", ratio <= at_most
    else:
        yield f"{found} (no target)", None
