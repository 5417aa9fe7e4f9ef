"""Files to task to model."""

import logging
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace

from goalrec.assembly import assemble
from goalrec.defaults import DEFAULT_ESTIMATE_WEIGHT, DEFAULT_PLAN_SECONDS, DEFAULT_PLANS, DEFAULT_SAMPLES
from goalrec.errors import InputError
from goalrec.learning import learn
from goalrec.limits import DEFAULT_LIMITS, Limits
from goalrec.methods.fpv import supplied
from goalrec.model import Model
from goalrec.model_file import is_model_file, load_model
from goalrec.priors import checked_priors
from goalrec.progress import Progress, no_progress
from goalrec.reading.history import read_history
from goalrec.reading.json_file import read_json
from goalrec.reading.pddl import Reading, read_pddl
from goalrec.reading.source import MODEL_PARTS, Source, read_source
from goalrec.reading.text import Document, StrPath
from goalrec.recipe import Recipe, cores
from goalrec.task import Task

log = logging.getLogger(__name__)

_TAKEN_BY = {"probabilities": ("fpv",), "priors": ("plans",), "traces": ("fpv", "plans")}


def compile_model(
    source: StrPath | None = None,
    method: str = "fpv",
    *,
    samples: int = DEFAULT_SAMPLES,
    seed: int = 0,
    domain: StrPath | None = None,
    problem: StrPath | None = None,
    goals: StrPath | None = None,
    probabilities: StrPath | Mapping[str, Mapping[str, float]] | None = None,
    priors: StrPath | Mapping[str, float] | None = None,
    traces: StrPath | Iterable[StrPath] | None = None,
    estimate_weight: float = DEFAULT_ESTIMATE_WEIGHT,
    plans: int = DEFAULT_PLANS,
    plan_seconds: float = DEFAULT_PLAN_SECONDS,
    plan_cache: StrPath | None = None,
    limits: Limits = DEFAULT_LIMITS,
    progress: Progress = no_progress,
) -> Model:
    """The model of a problem folder or archive, or of `domain`, `problem` and `goals` files (docs/library.md).

    A compiled model file is loaded as it is. Raises InputError for anything that cannot be used.
    """
    recipe = Recipe(
        method=method, samples=samples, seed=seed, plans=plans, plan_seconds=plan_seconds, plan_cache=plan_cache
    )
    history = [traces] if isinstance(traces, str | os.PathLike) else list(traces or ())
    extras = {"probabilities": probabilities, "priors": priors, "traces": history or None}
    if source is not None and is_model_file(source):
        if any(given is not None for given in (domain, problem, goals, *extras.values())):
            raise InputError(f"{source}: a compiled model cannot be combined with other files")
        model = load_model(source, limits=limits)
        if method not in ("fpv", model.method) or (samples, seed) != (DEFAULT_SAMPLES, 0):
            log.warning("%s: this model is already compiled, so method, samples and seed have no effect", source)
        return model

    for name, methods in _TAKEN_BY.items():
        if extras[name] is not None and method not in methods:
            raise InputError(f"the method '{method}' takes no {name}. They are for {' and '.join(methods)}")
    if not isinstance(estimate_weight, int | float) or not 0 < estimate_weight <= 10**9:
        raise InputError(f"estimate_weight must be a number above 0, not {estimate_weight!r}")
    recipe.check_tools()
    files = read_source(source, limits, {"domain": domain, "problem": problem, "goals": goals}, MODEL_PARTS)
    reading, task = read_task(files, limits, progress)
    shares = () if priors is None else checked_priors(*_content(priors, "priors", limits), [g.name for g in task.goals])
    if probabilities is None:
        model, warnings = recipe.model(task, progress, cores())
    else:
        estimate = supplied(task, *_content(probabilities, "probabilities", limits))
        model, warnings = assemble(task, method, estimate, {"vectors": "supplied"}), []
    for warning in (*task.warnings, *warnings):
        log.warning("%s", warning)
    if history:
        model = learn(model, read_history(history, reading, limits), estimate_weight)
    return replace(model, priors=shares) if shares else model


def read_task(
    source: Source, limits: Limits = DEFAULT_LIMITS, progress: Progress = no_progress
) -> tuple[Reading, Task]:
    # Imported here so that a worker, which only loads models, never imports tarski or clingo.
    from goalrec.grounding.ground import ground

    try:
        reading = read_pddl(source, limits)
        return reading, ground(reading.task, limits, progress)
    except RecursionError:
        # Only where max_nesting was raised.
        files = f"{source.domain.name} or {source.goals.name}"
        raise InputError(f"{files}: a condition is nested more deeply than Python's recursion limit allows") from None


def _content(given: object, name: str, limits: Limits) -> tuple[object, str]:
    """A value or the JSON in a file, and what errors call it."""
    if isinstance(given, str | os.PathLike):
        return read_json(Document.read(given, limits)), os.fspath(given)
    return given, name
