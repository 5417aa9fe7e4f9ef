import csv

import pytest

from goalrec.evaluation.run import Experiment, evaluate
from tests.support import ROOT

with open(ROOT / "benchmarks" / "published.csv") as file:
    PUBLISHED = {row["domain"]: row for row in csv.DictReader(file) if row["method"] == "FPV"}


@pytest.fixture(scope="module")
def report(benchmark):
    levels = ("/30", "/70", "/100", "-noisy/50", "-noisy/100")
    folders = [benchmark / f"{domain}{level}" for domain in PUBLISHED if domain != "average" for level in levels]
    return evaluate(folders, Experiment(repeats=20))


def test_every_problem_loads(report):
    assert report["failures"] == []
    assert report["problems"] == 4777


def test_precision_on_the_full_problems_is_within_001_of_the_paper_or_above(report):
    published = PUBLISHED["average"]
    (full,) = (level["average"] for level in report["levels"] if level["level"] == "100% observed")
    assert (full["problems"], full["unknown_actions"]) == (541, 0)
    margins = [ours - float(published[str(x)]) for x, ours in zip(report["lambdas"], full["precision"], strict=True)]
    assert min(margins) >= -0.01, margins
