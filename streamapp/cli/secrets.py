"""Options whose values must not be seen."""

import functools
from typing import Any

import click

from streamapp.cli.decorators import Command, Decorator, option, together
from streamapp.system.secret_file import read_secret


def secret_option(flag: str, meaning: str, *, with_path: bool = False) -> Decorator:
    """An option for a secret, with a second that names a file which holds it. The command gets one value.

    `with_path` also hands it the path, if the value came from the file, so that it can read that again.
    """
    name = flag.removeprefix("--").replace("-", "_")

    def decorate(function: Command) -> Command:
        @functools.wraps(function)
        def resolve(**arguments: Any) -> None:
            if (path := arguments.pop(f"{name}_file")) is not None:
                context = click.get_current_context()
                sources = [context.get_parameter_source(given) for given in (name, f"{name}_file")]
                if sources[0] == sources[1]:
                    raise click.UsageError(f"give {flag} or {flag}-file, and not both")
                if sources[0] != click.core.ParameterSource.COMMANDLINE:
                    arguments[name] = read_secret(path)
                    if with_path:
                        arguments[f"{name}_file"] = path
            function(**arguments)

        return resolve

    return together(
        option(flag, metavar="SECRET", help=f"{meaning} Others on this machine can see a flag: prefer the file."),
        option(f"{flag}-file", metavar="FILE", help=f"A file that holds the value of {flag}."),
        decorate,
    )
