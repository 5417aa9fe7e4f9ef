"""How common each goal is, before anything has been seen."""

from collections.abc import Mapping, Sequence
from numbers import Real

from goalrec.basics.errors import InputError, check_goal, excerpt

_RANGE = 1e100


def checked_priors(given: object, place: str, goals: Sequence[str]) -> tuple[float, ...]:
    """The goals' prior probabilities, in their order, from the user's `{goal: weight}`."""
    if not isinstance(given, Mapping):
        raise InputError(f'{place}: expected a weight for each goal, such as {{"{goals[0]}": 3}}')
    for name in given:
        check_goal(name, goals, place)
    for goal in goals:
        if goal not in given:
            raise InputError(f"{place}: goal '{goal}' has no weight")
        weight = given[goal]
        if isinstance(weight, bool) or not isinstance(weight, Real) or weight < 1 / _RANGE or not weight < _RANGE:
            raise InputError(f"{place}: goal '{goal}' has {excerpt(repr(weight))}; expected a number above 0")
    total = sum(float(given[goal]) for goal in goals)
    return tuple(float(given[goal]) / total for goal in goals)
