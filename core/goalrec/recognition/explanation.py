"""Which of the things that an agent has shown speak most for a goal, and which most against it."""

from dataclasses import dataclass, field, replace

from goalrec.basics.errors import InputError, check_goal
from goalrec.methods.scorer import AgentState, Reason
from goalrec.model.compiled import CompiledModel
from goalrec.recognition.step import recognized

_NEGLIGIBLE = 1e-6


@dataclass(frozen=True, slots=True)
class Explanation:
    """The weightiest reasons for and against one goal, each list with the weightiest first."""

    goal: str
    supporting: list[Reason]
    opposing: list[Reason]
    expected: list[str] = field(default_factory=list)
    """The agent's likeliest next actions if this is its goal, under a method that can tell."""


def explain(model: CompiledModel, state: AgentState, goal: str | None, top: int) -> Explanation:
    """Up to `top` reasons on each side, for `goal` or else for the first of the recognized goals."""
    if goal is not None:
        check_goal(goal, model.goals)
    if not isinstance(top, int) or top < 0:
        raise InputError(f"top must be a whole number from 0, not {top!r}")
    names, scorer = model.candidates.names, model.scorer
    column = int(recognized(model, scorer.scores(state)).argmax()) if goal is None else names.index(goal)
    reasons = scorer.reasons(state, column)

    def side(sign: int) -> list[Reason]:
        own = [reason for reason in reasons if sign * reason.weight > _NEGLIGIBLE]
        return list(map(_rounded, sorted(own, key=lambda reason: -sign * round(reason.weight, 9))[:top]))

    return Explanation(names[column], side(1), side(-1), list(scorer.expected(state, column)[:top]))


def _rounded(reason: Reason) -> Reason:
    return replace(reason, **{name: round(getattr(reason, name), 6) for name in ("weight", "probability", "others")})
