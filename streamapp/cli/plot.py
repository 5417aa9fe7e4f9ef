"""An evaluation report as a figure: precision against λ, a panel for each domain and a line for each level."""

import math
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from goalrec import InputError
from streamapp.cli.terminal import printable

_FORMATS = (".png", ".svg", ".pdf")


def check_plot_file(path: str) -> None:
    """Raises InputError if no plot can be written there. Called first, so that a typo does not cost the run."""
    if Path(path).suffix.lower() not in _FORMATS:
        raise InputError(f"{path}: a plot's name must end in one of {', '.join(_FORMATS)}")
    if not Path(path).parent.is_dir():
        raise InputError(f"{path}: there is no folder {Path(path).parent}")


def draw(reports: list[dict[str, Any]], path: str) -> None:
    """Writes the reports' figure to a file."""
    levels = [
        level | {"level": f"{report['method']}, {level['level']}"} if len(reports) > 1 else level
        for report in reports
        for level in report["levels"]
    ]
    report = reports[0]
    domains = sorted({name for level in levels for name in level["domains"]})
    panels = [(name, [level["domains"].get(name) for level in levels]) for name in domains]
    if len(domains) > 1:
        panels.insert(0, ("average of domains", [level["average"] for level in levels]))
    columns = math.ceil(math.sqrt(len(panels)))
    rows = math.ceil(len(panels) / columns)

    figure = Figure(figsize=(max(7, 3 * columns), 2.2 * rows + 2), layout="constrained")
    lines = {}
    for position, (title, panel) in enumerate(panels, start=1):
        axes = figure.add_subplot(rows, columns, position, xlim=(0.05, 1.05), ylim=(0, 1.05))
        axes.set_title(printable(title), fontsize=10, parse_math=False)
        axes.grid(alpha=0.3)
        for index, (level, row) in enumerate(zip(levels, panel, strict=True)):
            if row is not None:
                style = ".--" if level["noisy"] else ".-"
                (lines[level["level"]],) = axes.plot(report["lambdas"], row["precision"], style, color=f"C{index}")
    figure.supylabel("precision", fontsize=10)
    figure.supxlabel(f"λ, where the prefix is {report['prefix']}", fontsize=10)
    figure.legend(list(lines.values()), list(lines), loc="outside upper center", ncols=min(5, len(lines)))
    try:
        figure.savefig(path, dpi=110)
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror}") from None
