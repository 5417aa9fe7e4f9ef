"""The `evaluate` command: its progress and its table."""

import logging
import sys
from collections.abc import Iterator
from typing import Any

import click

from goalrec import Limits
from goalrec.methods.registry import DEFAULT_METHOD
from streamapp.cli.decorators import POSITIVE, command, option
from streamapp.cli.method_options import METHOD_NAMES, method_options
from streamapp.cli.options import json_option, limit_options, line_limit_option
from streamapp.cli.progress import shown_progress
from streamapp.cli.terminal import printable, write_line

log = logging.getLogger(__name__)


@command()
@click.argument("paths", metavar="PATH...", nargs=-1, required=True)
@option("--method", "methods", default=[DEFAULT_METHOD], multiple=True, help=f"{METHOD_NAMES} Several are compared.")
@method_options(per_problem=False)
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
    paths: tuple[str, ...],
    methods: tuple[str, ...],
    jobs: int | None,
    plot: str | None,
    limits: Limits,
    as_json: bool,
    options: dict[str, Any],
    **experiment: Any,
) -> None:
    """Report precision, accuracy and spread on labelled problems.

    A PATH is a problem with obs.dat and real_hyp.dat, as a folder or .tar.bz2, or a folder to search for them.
    """
    import orjson

    from goalrec.evaluation import run
    from streamapp.demo.examples import resolve_source

    if plot is not None:
        from streamapp.cli.plot import check_plot_file, draw

        check_plot_file(plot)
    names = dict.fromkeys(name.strip() for listed in methods for name in listed.split(","))
    experiments = [run.Experiment(method=name, **options, **experiment) for name in names]
    for planned in experiments:
        planned.check()
    reports = []
    for planned in experiments:
        with shown_progress(always=True) as progress:
            reports.append(
                run.evaluate(map(resolve_source, paths), planned, jobs=jobs, limits=limits, progress=progress)
            )
    for warning in dict.fromkeys(warning for report in reports for warning in report["warnings"]):
        log.warning("%s", warning)
    failures = reports[0]["failures"]
    for error in dict.fromkeys(failure["error"] for failure in failures):
        log.error("%s", error)
    if as_json:
        write_line(b"\n".join(map(orjson.dumps, reports)))
    elif reports[0]["levels"]:
        tables = [*map(_table, reports), *([_comparison(reports)] if len(reports) > 1 else [])]
        write_line("\n\n".join("\n".join(map(printable, table)) for table in tables))
    if plot is not None and reports[0]["levels"]:
        draw(reports, plot)
    if failures:
        log.error("%d problem(s) could not be used and are left out", len(failures))
        sys.exit(2)


def _comparison(reports: list[dict[str, Any]]) -> Iterator[str]:
    yield "Precision by method: the mean over λ, and at the end of the trace"
    yield f"{'':22}" + "".join(f"{report['method']:>15}" for report in reports)
    for levels in zip(*(report["levels"] for report in reports), strict=True):
        rows = [level["average"]["precision"] for level in levels]
        yield f"{levels[0]['level']:22}" + "".join(f"{sum(row) / len(row):9.3f} {row[-1]:5.3f}" for row in rows)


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
        if "calibration_error" in level["average"]:
            yield f"Expected calibration error: {level['average']['calibration_error']:.3f}"
        if unknown := level["average"]["unknown_actions"]:
            yield f"{unknown} observed action(s) cannot be executed in their model, and count toward T."
        yield ""
    yield f"Prefix convention '{report['convention']}': {report['prefix']}."
    yield "Accuracy and spread are means over λ. An average is the mean of the domains' means."
    yield f"Method {report['method']}, {report['samples']} samples, {report['repeats']} seed(s) from {report['seed']}."
