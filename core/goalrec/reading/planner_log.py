"""Picking the plan out of all that FF or Fast Downward print."""

import re
from collections.abc import Iterable, Iterator

from goalrec.basics.errors import InputError

_CLOCK = r"(?:\[t=[^\]]*\] )?"
_PLAN_STARTS = re.compile(rf"{_CLOCK}(?:ff: found legal plan|Solution found!)")
_PLAN_ENDS = re.compile(rf"{_CLOCK}(?:time spent:|plan cost:|Plan length:)", re.IGNORECASE)
_LOG_STARTS = re.compile(r"ff: |INFO\s\s+\w|\[t=\d")
# `step 0: MOVE A B`, or `move a b (1)`.
_STEP = re.compile(r"(?:step\s*)?\d+:\s.*|[^\[].*\s\(\d+(?:\.\d+)?\)")
# A heading of Unified Planning, and the action that FF adds for a goal that is no conjunction.
_NO_ACTION = re.compile(r"(?:Sequential|TimeTriggered)Plan:|(?:step\s*)?\d+:\s+REACH-GOAL")


def without_planner_log(lines: Iterable[tuple[int, str]], name: str) -> Iterator[tuple[int, str]]:
    """The lines of a trace. Once one shows that this is a planner's log, only the plan and JSON lines are kept."""
    in_log = in_plan = False
    plan_line = 0
    for number, line in lines:
        if _PLAN_STARTS.match(line):
            if plan_line:
                raise InputError(f"{name}:{number}: a second plan starts here, after line {plan_line}'s. Keep one")
            in_log, in_plan, plan_line = True, True, number
        elif _PLAN_ENDS.match(line):
            in_log, in_plan = True, False
        elif _LOG_STARTS.match(line):
            in_log = True
        elif not _NO_ACTION.fullmatch(line) and (not in_log or line[:1] in "{(" or (in_plan and _STEP.fullmatch(line))):
            yield number, line
