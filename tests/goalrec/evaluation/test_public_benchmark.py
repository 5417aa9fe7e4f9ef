import csv

import pytest

from goalrec.evaluation.run import Experiment, evaluate
from goalrec.grounding.problem import Problem
from goalrec.reading.problems import find_problems
from goalrec.reading.source import read_source
from tests.support import ROOT

pytestmark = pytest.mark.slow

with open(ROOT / "benchmarks" / "published.csv") as file:
    PUBLISHED = {row["domain"]: row for row in csv.DictReader(file) if row["method"] == "FPV"}


def folders(benchmark, *levels):
    return [benchmark / f"{domain}{level}" for domain in PUBLISHED if domain != "average" for level in levels]


def test_every_problem_loads(benchmark):
    report = evaluate(folders(benchmark, "/30", "/70", "/100", "-noisy/50", "-noisy/100"), Experiment(repeats=1))
    assert report["failures"] == []
    assert report["problems"] == 4777


def test_precision_on_the_full_problems_is_within_001_of_the_paper_or_above(benchmark):
    report = evaluate(folders(benchmark, "/100"), Experiment(repeats=20))
    published = PUBLISHED["average"]
    (full,) = (level["average"] for level in report["levels"] if level["level"] == "100% observed")
    assert (full["problems"], full["unknown_actions"]) == (541, 0)
    margins = [ours - float(published[str(x)]) for x, ours in zip(report["lambdas"], full["precision"], strict=True)]
    assert min(margins) >= -0.01, margins


def test_no_true_goal_is_one_that_cannot_be_reached(benchmark):
    problems, unreachable = {}, 0
    for path in find_problems([benchmark]):
        source = read_source(path)
        problem = problems.setdefault((source.domain.data, source.problem.data, source.goals.data), Problem(path))
        true_goal = problem.reading.goal_reader.true_goal(source.true_goal, problem.reading.task.goals)
        assert true_goal not in problem.task.unreachable, path
        unreachable += len(problem.task.unreachable)
    assert unreachable
