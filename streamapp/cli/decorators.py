"""How commands and their options are declared."""

import functools
from collections.abc import Callable
from dataclasses import fields
from typing import Any

import click

from streamapp.cli.terminal import set_up_logging

Command = Callable[..., None]
Decorator = Callable[[Any], Any]

POSITIVE = click.IntRange(min=1)
SECONDS = click.FloatRange(0, 10**9)
PORT = click.IntRange(1, 65535)


def option(flag: str, *names: str, **attributes: Any) -> Decorator:
    """An option that is also a GOALSTREAM_* variable, under the same name for every command."""
    variable = "GOALSTREAM_" + flag.removeprefix("--").replace("-", "_").upper()
    return click.option(flag, *names, envvar=variable, show_default=True, **attributes)


def command(name: str | None = None) -> Callable[[Command], click.Command]:
    """Declares a command, with the logging options that all of them have."""

    def decorate(function: Command) -> click.Command:
        @functools.wraps(function)
        def logged(log_level: str, log_format: str, **arguments: Any) -> None:
            set_up_logging(log_level, as_json=log_format == "json")
            function(**arguments)

        levels = click.Choice(["debug", "info", "warning", "error"], case_sensitive=False)
        made = click.command(name)(logged)
        option("--log-level", type=levels, default="info", help="What goes to stderr.")(made)
        formats = click.Choice(["text", "json"], case_sensitive=False)
        option("--log-format", type=formats, default="text", help="With json, one object a line.")(made)
        return made

    return decorate


def together(*decorators: Decorator) -> Decorator:
    """Several decorators as one."""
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
