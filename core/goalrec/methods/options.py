"""How a method declares its options. The library checks values against these, and the commands make flags of them."""

import os
from dataclasses import dataclass
from typing import Any

from goalrec.basics.errors import InputError


@dataclass(frozen=True)
class Option:
    """One option of a method: `plan_seconds` is an argument of `compile_model`, and the flag `--plan-seconds`.

    This base class is for plain text or a switch, as its default shows. The subclasses are the other kinds.
    """

    name: str
    default: Any
    help: str
    per_problem: bool = False
    """Whether it is about one problem, so that `evaluate` takes it only with labelled traces."""

    def checked(self, value: Any) -> Any:
        """The value as the method gets it. Raises InputError if it cannot be used."""
        return value


@dataclass(frozen=True, kw_only=True)
class Number(Option):
    """A number within bounds."""

    least: float
    most: int
    whole: bool = False
    above_least: bool = False
    """Whether `least` itself is refused."""

    def checked(self, value: Any) -> Any:
        is_number = isinstance(value, int if self.whole else int | float)
        if not is_number or not self.least <= value <= self.most or (self.above_least and value == self.least):
            start = f"above {self.least}, up" if self.above_least else f"from {self.least}"
            kind = "a whole number" if self.whole else "a number"
            raise InputError(f"{self.name} must be {kind} {start} to {self.most}, not {value!r}")
        return value


@dataclass(frozen=True, kw_only=True)
class Input(Option):
    """The user's own data about one problem: a file's path, or in the library also its content.

    A method that does not take it refuses it, where it would ignore another method's setting.
    """

    default: None = None
    per_problem: bool = True
    several: bool = False
    """Whether the method gets a list of paths."""

    def checked(self, value: Any) -> Any:
        if not self.several:
            return value
        return [value] if isinstance(value, str | os.PathLike) else list(value or ()) or None


@dataclass(frozen=True, kw_only=True)
class Cache(Option):
    """A folder in which a method keeps the results of slow work. The library uses none unless it is given one."""

    default: None = None
    usual: str
    """What the commands use by default, under the user's cache folder."""
