"""Files to task to model."""

import logging
import os
from collections.abc import Mapping

from goalrec.assembly import assemble
from goalrec.defaults import DEFAULT_SAMPLES
from goalrec.errors import InputError
from goalrec.limits import DEFAULT_LIMITS, Limits
from goalrec.model import MAX_SCALE, METHODS, Model
from goalrec.model_file import is_model_file, load_model
from goalrec.progress import Progress, no_progress
from goalrec.reading.json_file import read_json
from goalrec.reading.pddl import Reading, read_pddl
from goalrec.reading.source import MODEL_PARTS, Source, read_source
from goalrec.reading.text import Document, StrPath
from goalrec.task import Task
from goalrec.vectors import sample_vectors, supplied_vectors

log = logging.getLogger(__name__)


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
    limits: Limits = DEFAULT_LIMITS,
    progress: Progress = no_progress,
) -> Model:
    """The model of a problem folder or archive, or of `domain`, `problem` and `goals` files.

    A compiled model file is loaded as it is. `probabilities` (by goal and fact, or a JSON file of them) take
    the place of sampling. Raises InputError for anything that cannot be used.
    """
    check_settings(method, samples, seed)
    if source is not None and is_model_file(source):
        if any(given is not None for given in (domain, problem, goals, probabilities)):
            raise InputError(f"{source}: a compiled model cannot be combined with other files")
        if (samples, seed) != (DEFAULT_SAMPLES, 0):
            log.warning("%s: this model is already compiled, so samples and seed have no effect", source)
        return load_model(source, limits=limits)

    files = read_source(source, limits, {"domain": domain, "problem": problem, "goals": goals}, MODEL_PARTS)
    task = read_task(files, limits, progress)[1]
    for warning in task.warnings:
        log.warning("%s", warning)
    if probabilities is None:
        return sampled_model(task, method, samples, seed, progress)
    if isinstance(probabilities, str | os.PathLike):
        vectors = supplied_vectors(task, read_json(Document.read(probabilities, limits)), os.fspath(probabilities))
    else:
        vectors = supplied_vectors(task, probabilities, "probabilities")
    return assemble(task, method, vectors, {"vectors": "supplied"})


def check_settings(method: str, samples: int, seed: int) -> None:
    if method not in METHODS:
        raise InputError(f"unknown method '{method}'. The methods are: {', '.join(METHODS)}")
    if not isinstance(samples, int) or not 1 <= samples <= MAX_SCALE:
        raise InputError(f"samples must be a whole number from 1 to {MAX_SCALE}, not {samples!r}")
    if not isinstance(seed, int) or abs(seed) >= 2**63:
        raise InputError(f"seed must be a whole number that fits 64 bits, not {seed!r}")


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


def sampled_model(task: Task, method: str, samples: int, seed: int, progress: Progress = no_progress) -> Model:
    origin = {"vectors": "sampled", "samples": samples, "seed": seed}
    return assemble(task, method, sample_vectors(task, samples, seed, progress), origin)
