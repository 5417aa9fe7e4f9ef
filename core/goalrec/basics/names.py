"""The one spelling of ground actions and facts: `(move hall store)`, `(not (at hall))`."""

import heapq
import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator
from difflib import get_close_matches

from goalrec.basics.errors import excerpt

_NEGATION = "(not ("
_WORD = re.compile(r"[^\s(),]+")
# Byte-order marks (also where files were joined), soft hyphens, zero-width and direction marks, DOS's end of file.
_INVISIBLE = re.compile("[\ufeff\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060\u2066-\u2069\x1a]")
# `step 3:`, `0.001:`, `3.` or `3)` before an action.
_STEP_NUMBER = re.compile(r"(?:step\s*)?\d+(?:\.\d+)*(?:\.?\s*:|[.)](?=[\s(]))")
# A comment, or a duration such as `[1.000]` with whatever a planner puts after it.
_AFTER_ACTION = re.compile(r";|(?<=[\s)])(?:\[|#\s|//)|(?<=\))\s?#")
_COST = re.compile(r"(?<=[\s)])\(\d+(?:\.\d+)?\)$")


def visible(text: str) -> str:
    """The text without the characters that take no room, such as byte-order marks."""
    return text if text.isascii() and "\x1a" not in text else _INVISIBLE.sub("", text)


def fold(text: str) -> str:
    """The text in lower case, since PDDL ignores case, and with each accent in one form however it was typed."""
    return unicodedata.normalize("NFC", visible(text).lower())


def atom(words: Iterable[str]) -> str:
    """A name and its arguments in parentheses."""
    return f"({' '.join(words)})"


def is_negated(fact: str) -> bool:
    """Whether a fact in our spelling is `(not …)`."""
    return fact.startswith(_NEGATION)


def negate(fact: str) -> str:
    """The opposite of a fact, or of a negated fact."""
    return fact[len("(not ") : -1] if is_negated(fact) else f"(not {fact})"


def positive(fact: str) -> str:
    """The fact without any `not`."""
    return negate(fact) if is_negated(fact) else fact


def bare_action(text: str) -> str:
    """An action's text without the step number, duration and comment that planners put around it."""
    text = fold(text).strip()
    number, end = _STEP_NUMBER.match(text), _AFTER_ACTION.search(text)
    return text[number.end() if number else 0 : end.start() if end else None].strip()


def action_readings(text: str) -> Iterator[str]:
    """The actions that a text can mean, in our spelling, the likeliest first.

    It reads `MOVE a b`, `move(a, b).`, `move a b (1)` and `0.000: (move a b) [1.000]`. Names may look like the marks
    around them, and only a model can tell which reading is one of its actions.
    """
    bare = bare_action(text)
    if bare.endswith(")."):
        bare = bare[:-1]
    if cost := _COST.search(bare):
        yield atom(_WORD.findall(bare[: cost.start()]))
    yield atom(_WORD.findall(bare))
    yield atom(_WORD.findall(fold(text)))


def fact_readings(text: str) -> Iterator[str]:
    """The facts that a text such as `AT hall` or `not at(hall)` can mean. A predicate may be called `not`."""
    words = _WORD.findall(fold(text))
    if words[:1] == ["not"]:
        yield f"(not {atom(words[1:])})"
    yield atom(words)


def describe_unknown_action(text: str, known: Collection[str]) -> str:
    """A message about an unknown action, with the nearest known one. It looks at every action, so it is slow."""
    action = next(action_readings(excerpt(text, 200)))
    words = set(action[1:-1].split())
    verb = action[1:-1].partition(" ")[0]
    words.update(get_close_matches(verb, {name[1:-1].partition(" ")[0] for name in known}, n=1))
    shortlist = heapq.nlargest(200, known, key=lambda name: len(words & set(name[1:-1].split())))
    nearest = get_close_matches(action, shortlist, n=1, cutoff=0)
    return f"unknown action {action}." + (f" The nearest known action is {nearest[0]}." if nearest else "")
