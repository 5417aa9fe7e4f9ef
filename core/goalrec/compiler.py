"""Files to task to model."""

import logging
import os
from collections.abc import Mapping
from typing import Any

from goalrec.errors import InputError
from goalrec.model import METHODS, GoalVector, Model
from goalrec.model_file import is_model_file, load_model
from goalrec.reading.goals import read_goals
from goalrec.reading.json_file import read_json
from goalrec.reading.pddl import PlainPddl, read_pddl
from goalrec.reading.source import Source, read_source
from goalrec.reading.text import Document, StrPath
from goalrec.task import Task
from goalrec.vectors import MAX_SCALE, Vectors, sample_vectors, supplied_vectors

log = logging.getLogger(__name__)

DEFAULT_SAMPLES = 10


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
        return load_model(source)

    _, task = read_task(read_source(source, {"domain": domain, "problem": problem, "goals": goals}))
    for warning in task.warnings:
        log.warning("%s", warning)
    if probabilities is None:
        return sampled_model(task, method, samples, seed)
    if isinstance(probabilities, str | os.PathLike):
        vectors = supplied_vectors(task, read_json(Document.read(probabilities)), os.fspath(probabilities))
    else:
        vectors = supplied_vectors(task, probabilities, "probabilities")
    return _assemble(task, method, vectors, {"vectors": "supplied"})


def check_settings(method: str, samples: int, seed: int) -> None:
    if method not in METHODS:
        raise InputError(f"unknown method '{method}'. The methods are: {', '.join(METHODS)}")
    if not isinstance(samples, int) or not 1 <= samples <= MAX_SCALE:
        raise InputError(f"samples must be a whole number from 1 to {MAX_SCALE}, not {samples!r}")
    if not isinstance(seed, int) or abs(seed) >= 2**63:
        raise InputError(f"seed must be a whole number that fits 64 bits, not {seed!r}")


def read_task(source: Source) -> tuple[PlainPddl, Task]:
    # Imported here so that a worker, which only loads models, never imports tarski or clingo.
    from goalrec.grounding import ground

    pddl = read_pddl(source.domain, source.problem)
    return pddl, ground(pddl, read_goals(source.goals, pddl))


def sampled_model(task: Task, method: str, samples: int, seed: int) -> Model:
    origin = {"vectors": "sampled", "samples": samples, "seed": seed}
    return _assemble(task, method, sample_vectors(task, samples, seed), origin)


def _assemble(task: Task, method: str, vectors: Vectors, origin: dict[str, Any]) -> Model:
    index = {fact: position for position, fact in enumerate(task.facts)}
    actions: dict[str, tuple[int, ...]] = {}
    for action in task.actions:
        adds = {index[fact] for fact in action.adds}
        # A name does not tell which of its actions ran, so only what all of them add is certain.
        actions[action.name] = tuple(sorted(adds.intersection(actions.get(action.name, adds))))

    goals = []
    for goal, counts in zip(task.goals, vectors.counts, strict=True):
        facts = sorted(counts)
        goals.append(
            GoalVector(goal.name, goal.literals, tuple(index[f] for f in facts), tuple(counts[f] for f in facts))
        )
    return Model(
        domain=task.domain,
        method=method,
        origin=origin,
        scale=vectors.scale,
        facts=task.facts,
        initial=tuple(sorted(index[fact] for fact in task.initial)),
        static=task.static,
        actions=actions,
        vectors=tuple(goals),
    )
