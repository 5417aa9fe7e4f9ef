"""Results as aligned lines that can be printed one by one, as they come."""

import heapq
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from streamapp.cli.terminal import printable, write_line

if TYPE_CHECKING:
    from goalrec import Explanation

_SHOWN = 3


class ResultTable:
    """Prints results as the rows of a table, with its titles before the first."""

    def __init__(self, leading: Mapping[str, int], goal_width: int) -> None:
        """`leading` gives the title and width of each column before the recognized goals."""
        self._titles: list[str] | None = [*leading, "recognized", "best scores"]
        self._widths = [max(width, len(title)) for title, width in (*leading.items(), ("recognized", goal_width))]

    def write(self, leading: Sequence[str], result: Mapping[str, Any]) -> None:
        if self._titles:
            self._write_row(self._titles)
            self._titles = None
        goals = result["goals"]
        recognized = ", ".join(goals) if len(goals) <= _SHOWN else f"({len(goals)} goals tie)"
        best = heapq.nlargest(_SHOWN, result["scores"].items(), key=lambda item: item[1])
        shares = result.get("probabilities", {})
        scores = "  ".join(
            f"{goal} {shares[goal]:.1%}" if goal in shares else f"{goal} {score:+.4f}" for goal, score in best
        )
        if ignored := result.get("ignored"):
            scores += f"  ignored: {' '.join(map(str, ignored))}"
        self._write_row([*leading, recognized, scores])

    def write_explanation(self, why: "Explanation") -> None:
        for side, reasons in (("for", why.supporting), ("against", why.opposing)):
            if reasons:
                facts = "  ".join(f"{reason.fact} {reason.weight:+.2f}" for reason in reasons)
                write_line(printable(f"{'':{self._widths[0]}}    {side} {why.goal}: {facts}"))

    def _write_row(self, cells: Sequence[str]) -> None:
        widths = [*self._widths, 0]
        write_line("  ".join(printable(cell).ljust(width) for cell, width in zip(cells, widths, strict=True)))
