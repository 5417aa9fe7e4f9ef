"""The `evaluate` command: its progress and its table."""

import logging
import sys
from collections.abc import Iterator
from typing import Any

import click

from goalrec import Limits
from streamapp.cli.decorators import POSITIVE, command, option
from streamapp.cli.options import json_option, limit_options, line_limit_option, sampling_options
from streamapp.cli.progress import shown_progress
from streamapp.cli.terminal import printable, write_line

log = logging.getLogger(__name__)


@command()
@click.argument("paths", metavar="PATH...", nargs=-1, required=True)
@sampling_options
@option("--repeats", type=POSITIVE, default=1, help="Average over this many seeds, counting up from --seed.")
@option(
    "--convention",
    type=click.Choice(["table", "equation"]),
    default="table",
    help="The prefix at λ: min(T, ⌊λT⌋+1) observations as in the paper's table, or ⌊λT⌋ as in its equation 6.",
)
@option("--jobs", type=POSITIVE, help="Processes to use.  [default: one for each core]")
@option("--plot", metavar="FILE", help="Also draw the precision into a .png, .svg or .pdf file.")
@line_limit_option
@limit_options
@json_option
def evaluate(
    paths: tuple[str, ...], jobs: int | None, plot: str | None, limits: Limits, as_json: bool, **experiment: Any
) -> None:
    """Report precision, accuracy and spread on labelled problems.

    A PATH is a problem with obs.dat and real_hyp.dat, as a folder or .tar.bz2, or a folder to search for them.
    """
    import orjson

    from goalrec.evaluation import run
    from streamapp.bundled import resolve_source

    if plot is not None:
        from streamapp.cli.plot import check_plot_file, draw

        check_plot_file(plot)
    with shown_progress(always=True) as progress:
        report = run.evaluate(
            map(resolve_source, paths), run.Experiment(**experiment), jobs=jobs, limits=limits, progress=progress
        )
    for warning in report["warnings"]:
        log.warning("%s", warning)
    for error in dict.fromkeys(failure["error"] for failure in report["failures"]):
        log.error("%s", error)
    if as_json:
        write_line(orjson.dumps(report))
    elif report["levels"]:
        write_line("\n".join(map(printable, _table(report))))
    if plot is not None and report["levels"]:
        draw(report, plot)
    if report["failures"]:
        log.error("%d problem(s) could not be used and are left out", len(report["failures"]))
        sys.exit(2)


def _table(report: dict[str, Any]) -> Iterator[str]:
    width = max(len("average"), *(len(name) for level in report["levels"] for name in level["domains"]))
    lambdas = " ".join(f"{value:5.1f}" for value in report["lambdas"])
    for level in report["levels"]:
        yield f"{level['level']}: precision at λ"
        yield f"{'domain':{width}} problems {lambdas}  accuracy  spread"
        for name, row in (*level["domains"].items(), ("average", level["average"])):
            precision = " ".join(f"{value:5.3f}" for value in row["precision"])
            accuracy, spread = (sum(row[metric]) / len(row[metric]) for metric in ("accuracy", "spread"))
            yield f"{name:{width}} {row['problems']:8} {precision}  {accuracy:8.3f}  {spread:6.2f}"
        if unknown := level["average"]["unknown_actions"]:
            yield f"{unknown} observed action(s) cannot be executed in their model, and count toward T."
        yield ""
    yield f"Prefix convention '{report['convention']}': {report['prefix']}."
    yield "Accuracy and spread are means over λ. An average is the mean of the domains' means."
    yield f"Method {report['method']}, {report['samples']} samples, {report['repeats']} seed(s) from {report['seed']}."
