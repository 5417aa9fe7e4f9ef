"""The library's errors, and the hints that go into their messages."""

from collections.abc import Collection, Iterable
from difflib import get_close_matches


class GoalrecError(Exception):
    """Base of every error that is raised on purpose. Its message is meant for the user."""


class InputError(GoalrecError):
    """A file, argument or observation cannot be used. The message names the place and the cause."""


class UnknownActionError(InputError):
    """The observed action is not one that the model can execute."""


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A sentence to append to a message about a misspelt `word`, or nothing if no name is near."""
    nearest = get_close_matches(word[:200], sorted(known), n=1)
    return f" Did you mean '{nearest[0]}'?" if nearest else ""


def check_goal(name: object, goals: Collection[str], place: str = "") -> None:
    """Raises InputError, with the nearest name, unless `name` is one of the goals."""
    if not isinstance(name, str) or name not in goals:
        where = f"{place}: " if place else ""
        raise InputError(f"{where}unknown goal '{excerpt(str(name))}'.{did_you_mean(str(name), goals)}")


def excerpt(text: str, limit: int = 120) -> str:
    """Enough of a user's text to find it again."""
    return text if len(text) <= limit else text[: limit - 1] + "…"
