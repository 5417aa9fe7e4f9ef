"""Options that several commands share."""

import functools
import re
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import click

from goalrec import InputError, Limits
from goalrec.defaults import DEFAULT_MAX_SCORES, DEFAULT_SAMPLES
from goalrec.progress import Progress
from streamapp.cli.progress import shown_progress
from streamapp.cli.terminal import set_up_logging
from streamapp.settings import DEFAULT_PARTITIONS, Settings

if TYPE_CHECKING:
    from goalrec import Model
    from goalrec.task import Task

Command = Callable[..., None]
Decorator = Callable[[Any], Any]

POSITIVE = click.IntRange(min=1)
SECONDS = click.FloatRange(0, 10**9)
PORT = click.IntRange(1, 65535)
_ADDRESS = re.compile(r"(?:[\w.-]+|\[[0-9a-fA-F:.]+\])(?::(\d{1,5}))?")


def option(flag: str, *names: str, **attributes: Any) -> Decorator:
    """An option that is also a GOALSTREAM_* variable, under the same name for every command."""
    variable = "GOALSTREAM_" + flag.removeprefix("--").replace("-", "_").upper()
    return click.option(flag, *names, envvar=variable, show_default=True, **attributes)


def command(name: str | None = None) -> Callable[[Command], click.Command]:
    def decorate(function: Command) -> click.Command:
        @functools.wraps(function)
        def logged(log_level: str, **arguments: Any) -> None:
            set_up_logging(log_level)
            function(**arguments)

        levels = click.Choice(["debug", "info", "warning", "error"], case_sensitive=False)
        made = click.command(name)(logged)
        option("--log-level", type=levels, default="info", help="What goes to stderr.")(made)
        return made

    return decorate


def together(*decorators: Decorator) -> Decorator:
    return lambda function: functools.reduce(lambda inner, outer: outer(inner), reversed(decorators), function)


def gathered(name: str, kind: type) -> Decorator:
    """Hands the command one object of a dataclass, in place of the options that are its fields."""

    def decorate(function: Command) -> Command:
        @functools.wraps(function)
        def gather(**arguments: Any) -> None:
            values = {field.name: arguments.pop(field.name) for field in fields(kind) if field.name in arguments}
            function(**arguments, **{name: kind(**values)})

        return gather

    return decorate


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
    method: str
    samples: int
    seed: int

    def compile(self) -> "Model":
        from goalrec import compile_model

        options = {field.name: getattr(self, field.name) for field in fields(self)}
        with shown_progress() as progress:
            return compile_model(options.pop("path"), **options, progress=progress)


def _source(ctx: click.Context, param: click.Parameter, value: str | None) -> str | None:
    from streamapp.bundled import resolve_source

    return None if value is None else resolve_source(value)


def _brokers(ctx: click.Context, param: click.Parameter, value: str) -> str:
    addresses = [re.sub(r"(?i)^(kafka|plaintext)://", "", address.strip()) for address in value.split(",")]
    for address in addresses:
        match = _ADDRESS.fullmatch(address)
        if match is None or not 0 < int(match[1] or 9092) < 65536:
            raise click.BadParameter(f"expected HOST:PORT, separated by commas, and found {address!r}")
    return ",".join(addresses)


def _prefix(ctx: click.Context, param: click.Parameter, value: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9._-]{1,200}", value):
        raise click.BadParameter("a topic's name takes only ASCII letters, digits, '.', '_' and '-'")
    return value


def limit_option(name: str, meaning: str) -> Decorator:
    return option(f"--{name.replace('_', '-')}", type=POSITIVE, default=getattr(Limits, name), help=meaning)


json_option = option("--json", "as_json", is_flag=True, help="Print JSON instead of a table.")
max_scores_option = option(
    "--max-scores", type=POSITIVE, default=DEFAULT_MAX_SCORES, help="Report the scores of this many best goals."
)
sampling_options = together(
    option("--method", default="fpv", help="The recognition method."),
    option("--samples", type=POSITIVE, default=DEFAULT_SAMPLES, help="Supporter sets for each goal."),
    option("--seed", type=int, default=0, help="Seed of the sampling."),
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
    sampling_options,
    limit_options,
    gathered("source", ModelSource),
)
topic_options = together(
    option("--partitions", type=POSITIVE, help=f"Partitions of new topics.  [default: {DEFAULT_PARTITIONS}]"),
    option("--replication", type=POSITIVE, help="Replicas of new topics.  [default: 3, or all brokers if fewer]"),
)


def kafka_options(wait: float | None = Settings.wait) -> Decorator:
    """`wait` is None for a command that waits for ever."""
    waiting = option("--wait", type=SECONDS, default=wait, help="Seconds to wait for a broker.")
    return together(
        option("--brokers", default=Settings.brokers, callback=_brokers, help="HOST:PORT, separated by commas."),
        option("--prefix", default=Settings.prefix, callback=_prefix, help="The start of every topic's name."),
        *([] if wait is None else [waiting]),
        gathered("settings", Settings),
    )
