"""The one spelling of ground actions and facts: `(move hall store)`, `(not (at hall))`."""

import re
import unicodedata
from collections.abc import Iterable

_NEGATION = "(not "
_WORD = re.compile(r"[^\s(),]+")
_PLAN_DECORATION = re.compile(r"^\s*(?:step\s+)?\d+(?:\.\d*)?\s*:|\[[^\[\]]*\]\s*$")


def fold(text: str) -> str:
    """PDDL ignores letter case, and an accent is the same however it was typed."""
    return unicodedata.normalize("NFC", text.lower())


def atom(words: Iterable[str]) -> str:
    return f"({' '.join(words)})"


def is_negated(fact: str) -> bool:
    return fact.startswith(_NEGATION)


def negate(fact: str) -> str:
    return fact[len(_NEGATION) : -1] if is_negated(fact) else f"{_NEGATION}{fact})"


def positive(fact: str) -> str:
    return negate(fact) if is_negated(fact) else fact


def predicate_of(fact: str) -> str:
    return positive(fact)[1:-1].partition(" ")[0]


def canonical_action(text: str) -> str:
    """Also reads `MOVE a b`, `move(a, b)` and `0.000: (move a b) [1.000]`."""
    return atom(_WORD.findall(_PLAN_DECORATION.sub("", fold(text))))


def canonical_fact(text: str) -> str:
    words = _WORD.findall(fold(text))
    return negate(atom(words[1:])) if words[:1] == ["not"] else atom(words)
