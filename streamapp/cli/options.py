"""The options that say which problem to read, and how to make a model of it."""

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING

import click

from goalrec import InputError, Limits
from goalrec.defaults import (
    DEFAULT_ESTIMATE_WEIGHT,
    DEFAULT_MAX_SCORES,
    DEFAULT_PLAN_SECONDS,
    DEFAULT_PLANS,
    DEFAULT_SAMPLES,
)
from goalrec.progress import Progress
from streamapp.cli.decorators import POSITIVE, SECONDS, Decorator, gathered, option, together
from streamapp.cli.progress import shown_progress

if TYPE_CHECKING:
    from goalrec import Model
    from goalrec.task import Task


@dataclass(frozen=True)
class ProblemSource:
    path: str | None
    domain: str | None
    problem: str | None
    goals: str | None
    limits: Limits

    def task(self, progress: Progress) -> "Task":
        from goalrec.compiler import read_task
        from goalrec.model_file import is_model_file
        from goalrec.reading.source import MODEL_PARTS, read_source

        if self.path is not None and is_model_file(self.path):
            raise InputError(f"{self.path}: a compiled model does not say what actions need. Give its PDDL files")
        given = {part: getattr(self, part) for part in MODEL_PARTS}
        return read_task(read_source(self.path, self.limits, given, MODEL_PARTS), self.limits, progress)[1]


@dataclass(frozen=True)
class ModelSource(ProblemSource):
    probabilities: str | None
    priors: str | None
    traces: tuple[str, ...]
    estimate_weight: float
    method: str
    samples: int
    seed: int
    plans: int
    plan_seconds: float
    plan_cache: str | None

    def compile(self) -> "Model":
        from goalrec import compile_model

        options = {field.name: getattr(self, field.name) for field in fields(self)}
        with shown_progress() as progress:
            return compile_model(options.pop("path"), **options, progress=progress)


def _source(ctx: click.Context, param: click.Parameter, value: str | None) -> str | None:
    from streamapp.bundled import resolve_source

    return None if value is None else resolve_source(value)


def _plan_cache(ctx: click.Context, param: click.Parameter, value: str | None) -> str | None:
    from platformdirs import user_cache_path

    return None if value == "none" else value or str(user_cache_path("goalstream") / "plans")


def limit_option(name: str, meaning: str) -> Decorator:
    return option(f"--{name.replace('_', '-')}", type=POSITIVE, default=getattr(Limits, name), help=meaning)


json_option = option("--json", "as_json", is_flag=True, help="Print JSON instead of a table.")
max_scores_option = option(
    "--max-scores", type=POSITIVE, default=DEFAULT_MAX_SCORES, help="Report the scores of this many best goals."
)
estimate_options = together(
    option("--samples", type=POSITIVE, default=DEFAULT_SAMPLES, help="Supporter sets for each goal."),
    option("--seed", type=int, default=0, help="Seed of the sampling."),
    option("--plans", type=POSITIVE, default=DEFAULT_PLANS, help="Method plans: the most plans for each goal."),
    option("--plan-seconds", type=SECONDS, default=DEFAULT_PLAN_SECONDS, help="Method plans: the time for each goal."),
    option("--plan-cache", metavar="DIR", callback=_plan_cache, help="Or 'none'.  [default: in your cache folder]"),
)
line_limit_option = limit_option("max_event_bytes", "Refuse a longer line in a trace.")
limit_options = together(
    limit_option("max_file_bytes", "Refuse a larger input file."),
    limit_option("max_unpacked_bytes", "Refuse a larger model file, or an archive that unpacks to more."),
    limit_option("max_nesting", "Refuse parentheses that are nested more deeply."),
    limit_option("max_ground_actions", "Refuse a problem that has more ground actions."),
    limit_option("max_grounding_seconds", "Give up if finding the ground actions takes longer."),
    gathered("limits", Limits),
)
_file_options = together(
    click.argument("path", metavar="[SOURCE]", required=False, callback=_source),
    option("--domain", metavar="FILE", help="The PDDL domain, in place of SOURCE's."),
    option("--problem", metavar="FILE", help="The PDDL problem, in place of SOURCE's."),
    option("--goals", metavar="FILE", help="Candidate goals, one a line, in place of SOURCE's."),
)
problem_options = together(_file_options, limit_options, gathered("source", ProblemSource))
source_options = together(
    _file_options,
    option("--probabilities", metavar="FILE", help="JSON of {goal: {fact: probability}}, in place of sampling."),
    option("--priors", metavar="FILE", help="Method plans: JSON of {goal: weight}."),
    option("--traces", type=click.Path(), multiple=True, help="Labelled past traces to learn from. May be repeated."),
    option(
        "--estimate-weight",
        type=click.FloatRange(min=0, min_open=True),
        default=DEFAULT_ESTIMATE_WEIGHT,
        help="The model's own estimate counts as this many of a goal's traces.",
    ),
    option("--method", default="fpv", help="fpv, plans or landmarks."),
    estimate_options,
    limit_options,
    gathered("source", ModelSource),
)
