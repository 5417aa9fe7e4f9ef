"""The list of candidate goals: one line of literals each, optionally led by `name:`."""

from collections.abc import Sequence

from goalrec.errors import InputError, did_you_mean
from goalrec.reading.expressions import parse
from goalrec.reading.pddl import PlainPddl
from goalrec.reading.text import Document, without_comment
from goalrec.reading.vocabulary import conjuncts
from goalrec.task import Goal


def read_goals(document: Document, pddl: PlainPddl) -> tuple[Goal, ...]:
    """A goal that is listed twice is one goal, under its first name."""
    goals: dict[tuple[str, ...], Goal] = {}
    named: dict[str, Goal] = {}
    for position, (number, text) in enumerate(_content(document)):
        name, literals = _read_line(document, number, text, pddl)
        goal = Goal(name or f"g{position}", literals, f"{document.name}:{number}")
        first = named.setdefault(goal.name, goal)
        if first.literals != literals:
            raise InputError(f"{goal.place}: the name '{goal.name}' is taken by the goal at {first.place}")
        goals.setdefault(literals, goal)
    if not goals:
        raise InputError(f"{document.name}:1: no goals. Write one a line, such as (delivered p1), (at dock)")
    return tuple(goals.values())


def read_true_goal(document: Document, pddl: PlainPddl, candidates: Sequence[Goal]) -> str:
    """The name of the candidate that `document` holds, as its literals or as its name."""
    lines = _content(document)
    if len(lines) != 1:
        raise InputError(f"{document.name}: expected one line with the true goal, found {len(lines)}")
    number, text = lines[0]
    names = [goal.name for goal in candidates]
    if text in names:
        return text
    if "(" in text:
        _, literals = _read_line(document, number, text, pddl)
        for goal in candidates:
            if goal.literals == literals:
                return goal.name
    raise InputError(f"{document.name}:{number}: the true goal is not a candidate.{did_you_mean(text, names)}")


def _content(document: Document) -> list[tuple[int, str]]:
    return [(number, text) for number, line in document.lines() if (text := without_comment(line))]


def _read_line(document: Document, number: int, text: str, pddl: PlainPddl) -> tuple[str, tuple[str, ...]]:
    name = ""
    if ":" in text and not text.startswith("("):
        name, _, text = text.rpartition(":")
    literals = {str(pddl.vocabulary.literal(group)) for group in conjuncts(parse([(number, text)], document.name))}
    if not literals:
        raise InputError(f"{document.name}:{number}: this goal has no facts")
    return name.strip(), tuple(sorted(literals.union(pddl.shared_goal)))
