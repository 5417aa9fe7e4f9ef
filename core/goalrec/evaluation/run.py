"""Running an evaluation: each distinct problem is grounded once, on as many processes as there are cores."""

import multiprocessing
import signal
from collections import defaultdict
from collections.abc import Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from goalrec.compiler import read_task
from goalrec.errors import InputError
from goalrec.evaluation.metrics import CONVENTIONS, TENTHS, Measurement, measure, summarize
from goalrec.limits import DEFAULT_LIMITS, Limits
from goalrec.progress import Progress, no_progress
from goalrec.reading.history import labelled_episode
from goalrec.reading.problems import classify, find_problems
from goalrec.reading.source import Source, read_source
from goalrec.reading.text import StrPath
from goalrec.recipe import Recipe, cores

Family = list[tuple[Path, Source]]
"""Problems that differ only in their trace and true goal."""


@dataclass(frozen=True, kw_only=True)
class Experiment(Recipe):
    repeats: int = 1
    convention: str = "table"


@dataclass
class _Findings:
    measurements: dict[Path, Measurement] = field(default_factory=dict)
    failures: dict[Path, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def evaluate(
    paths: Iterable[StrPath],
    experiment: Experiment,
    *,
    jobs: int | None = None,
    limits: Limits = DEFAULT_LIMITS,
    progress: Progress = no_progress,
) -> dict[str, Any]:
    """The report (schemas/evaluation.schema.json). A problem that cannot be used is listed under `failures`."""
    experiment.check_tools()
    problems = find_problems(paths)
    total = _Findings()
    families = defaultdict[tuple[bytes, ...], Family](list)
    for done, path in enumerate(problems, start=1):
        try:
            source = read_source(path, limits)
            families[source.domain.data, source.problem.data, source.goals.data].append((path, source))
        except InputError as error:
            total.failures[path] = str(error)
        progress("reading problems", done, len(problems))

    for findings in _run_all(list(families.values()), experiment, limits, jobs or cores()):
        total.measurements |= findings.measurements
        total.failures |= findings.failures
        total.warnings += findings.warnings
        progress("recognizing problems", len(total.measurements) + len(total.failures), len(problems))

    return {
        **{name: value for name, value in asdict(experiment).items() if name != "plan_cache"},
        "prefix": CONVENTIONS[experiment.convention],
        "lambdas": [tenths / 10 for tenths in TENTHS],
        "problems": len(total.measurements),
        "distinct_problems": len(families),
        # Sorted, so that the sums do not depend on which process finished first.
        "levels": summarize(total.measurements[path] for path in sorted(total.measurements)),
        "warnings": sorted(set(total.warnings)),
        "failures": [{"problem": str(path), "error": error} for path, error in sorted(total.failures.items())],
    }


def _run_all(families: list[Family], experiment: Experiment, limits: Limits, jobs: int) -> Iterator[_Findings]:
    jobs = min(jobs, len(families))
    if jobs <= 1:
        yield from (_run_family(family, experiment, limits) for family in families)
        return
    # Spawned, since the caller may have threads. Ctrl-C is for the parent alone to answer.
    pool = ProcessPoolExecutor(
        jobs, multiprocessing.get_context("spawn"), signal.signal, (signal.SIGINT, signal.SIG_IGN)
    )
    try:
        for finished in as_completed([pool.submit(_run_family, family, experiment, limits) for family in families]):
            yield finished.result()
    finally:
        pool.shutdown(cancel_futures=True)


def _run_family(family: Family, experiment: Experiment, limits: Limits) -> _Findings:
    try:
        reading, task = read_task(family[0][1], limits)
    except InputError as error:
        return _Findings(failures={path: str(error) for path, _ in family})

    findings = _Findings(warnings=list(task.warnings))
    labelled = {}
    for path, source in family:
        try:
            labelled[path] = labelled_episode(path, source.trace, source.true_goal, reading, limits)
        except InputError as error:
            findings.failures[path] = str(error)

    values = defaultdict(list)
    unknown = {}
    for seed in range(experiment.seed, experiment.seed + experiment.repeats):
        model, warnings = replace(experiment, seed=seed).model(task)
        findings.warnings += [f"{family[0][0]}: {warning}" for warning in warnings]
        for path, (true_goal, lines) in labelled.items():
            trace = [line.observation for line in lines]
            measured, unknown[path] = measure(model, trace, true_goal, experiment.convention)
            values[path].append(measured)
    for path in labelled:
        domain, level = classify(path)
        findings.measurements[path] = Measurement(domain or task.domain, level, np.array(values[path]), unknown[path])
    return findings
