"""From a problem to its model, by the chosen method."""

import os
from collections.abc import Sequence
from typing import Any

from goalrec.basics.errors import InputError, did_you_mean
from goalrec.grounding.problem import Problem
from goalrec.methods.contract import Job
from goalrec.methods.options import Input
from goalrec.methods.registry import DEFAULT_METHOD, all_options, method_named, methods_with
from goalrec.model.compiled import CompiledModel


class Recipe:
    """A method, with checked values for its options.

    It also takes other methods' settings, to no effect, so that one set of them serves a comparison of methods.
    """

    def __init__(self, method: str = DEFAULT_METHOD, *, seed: int = 0, **options: Any) -> None:
        self.method, self.seed, known = method_named(method), seed, all_options()
        if not isinstance(seed, int) or abs(seed) >= 2**63:
            raise InputError(f"seed must be a whole number that fits 64 bits, not {seed!r}")
        for name in options.keys() - known.keys():
            raise InputError(f"no method has an option '{name}'.{did_you_mean(name, known)}")
        self.options = {name: option.checked(options.get(name, option.default)) for name, option in known.items()}
        """A value for each option of any method."""
        self.inputs = [
            each for each in known.values() if isinstance(each, Input) and self.options[each.name] is not None
        ]
        """The options through which the user gives data."""

    def check(self) -> None:
        """Raises InputError if the method cannot use an input or lacks a tool. Call it before any long work."""
        for option in self.inputs:
            if option not in self.method.options:
                takers = " and ".join(methods_with(option))
                raise InputError(f"the method '{self.method.name}' takes no {option.name}. They are for {takers}")
        self.method.check_tools()

    def model(self, problem: Problem, *, repeat: int = 0, cores: int = 1) -> tuple[CompiledModel, Sequence[str]]:
        """Builds the problem's model, and returns it with the warnings to show the user. `repeat` adds to the seed."""
        options = {option.name: self.options[option.name] for option in self.method.options}
        built = self.method.build(Job(problem, options, self.seed + repeat, cores))
        return CompiledModel.of(self.method.name, built), built.warnings


def available_cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
