"""Precision on the public benchmark's full problems beside the paper's, as the table in docs/benchmarks.md.

Usage: python benchmarks/precision.py BENCHMARK_FOLDER
"""

import csv
import sys
from pathlib import Path

from goalrec.evaluation.run import Experiment, evaluate

SEEDS = 20
TOLERANCE = 0.01


def main(benchmark: str) -> int:
    report = evaluate([benchmark], Experiment(repeats=SEEDS))
    lambdas = [str(value) for value in report["lambdas"]]
    with (Path(__file__).parent / "published.csv").open() as file:
        published = {
            row["domain"]: [float(row[key]) for key in (*lambdas, "spread")]
            for row in csv.DictReader(file)
            if row["method"] == "FPV"
        }
    full, *others = report["levels"]

    print(f"| Domain | | {' | '.join(lambdas)} | Mean | Spread |\n{'|---' * 14}|")
    for name, row in {"average": full["average"], **full["domains"]}.items():
        print(line(name, "ours", row["precision"], mean(row["spread"]), 3 if name == "average" else 2))
        print(line("", "paper", published[name][:-1], published[name][-1], 2))

    print(f"\n| Level | Problems | {' | '.join(lambdas)} | Mean | Spread |\n{'|---' * 14}|")
    for level in others:
        row = level["average"]
        print(line(level["level"], str(row["problems"]), row["precision"], mean(row["spread"]), 3))

    pairs = zip(full["average"]["precision"], published["average"][:-1], strict=True)
    margin = min(ours - theirs for ours, theirs in pairs)
    print(f"\n{report['problems']} problems, {len(report['failures'])} failures.")
    print(f"Smallest margin over the paper: {margin:+.3f} (target: at least {-TOLERANCE})")
    return int(margin < -TOLERANCE or bool(report["failures"]))


def line(first: str, second: str, precision: list[float], spread: float, digits: int) -> str:
    values = [f"{value:.{digits}f}".lstrip("0") for value in (*precision, mean(precision))]
    return f"| {' | '.join((first, second, *values))} | {spread:.1f} |"


def mean(values: list[float]) -> float:
    return sum(values) / len(values)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]) if len(sys.argv) == 2 else __doc__)
