"""The terms that tell how well one step suits each goal. `weights.py` names and explains them, in this order."""

import math

from goalrec.methods.tracking.arithmetic import clipped, log
from goalrec.methods.tracking.belief import has
from goalrec.methods.tracking.compiler import kernel
from goalrec.methods.tracking.exploration import add_shares
from goalrec.methods.tracking.ground_task import STEP
from goalrec.methods.tracking.interpretation import Step
from goalrec.methods.tracking.tables import Tables, items
from goalrec.methods.tracking.workspace import *


@kernel
def find_terms(tables: Tables, cache: Outlooks, work: Workspace, step: Step, after: int) -> None:
    """Fills the workspace's `terms` from the outlooks before and after the step, and its `SHARE`."""
    terms, share, missed_share = work.terms, work.by_goal[SHARE], work.by_goal[SUM]
    was, now = cache.goals[step.before], cache.goals[after]
    for goal in range(tables.goals):
        share[goal] = missed_share[goal] = 0
        for term in range(terms.shape[1]):
            terms[goal, term] = 0
    cost = 0.0
    for action in work.by_operator[CANDIDATES][: step.candidates]:
        add_shares(tables, cache, step.before, action, share)
        cost += tables.costs[action] / step.candidates
    for action in work.by_operator[MISSED][: step.missed]:
        add_shares(tables, cache, step.before, action, missed_share)
        cost += tables.costs[action]
    unit = cost / STEP / (1 + step.missed) if cost else 1.0

    old, new, gains = cache.beliefs[step.before], cache.beliefs[after], 0
    for word in range(tables.words):
        if old[word] == new[word]:
            continue
        for fact in range(32 * word, 32 * word + 32):
            if has(old, fact) == has(new, fact):
                continue
            gained = fact if has(new, fact) else tables.opposite[fact]
            lost = fact if has(old, fact) else tables.opposite[fact]
            if gained >= 0:
                gains += 1
                direct = step.missed == 0
                if step.missed:
                    for atom in items(tables, tables.gives + work.by_operator[CANDIDATES, 0]):
                        direct |= atom == gained
                for goal in range(tables.goals):
                    if direct:
                        terms[goal, 2] = max(terms[goal, 2], cache.need[step.before, gained, goal])
                    terms[goal, 3] += cache.need[step.before, gained, goal]
                    terms[goal, 14] = max(terms[goal, 14], cache.need[after, gained, goal])
                for goal in items(tables, tables.wanters + gained):
                    terms[goal, 12 if direct else 20] += 1
            if lost >= 0:
                for goal in range(tables.goals):
                    terms[goal, 15] = max(terms[goal, 15], cache.need[after, lost, goal])
                for goal in items(tables, tables.wanters + lost):
                    terms[goal, 13] = 1

    for goal in range(tables.goals):
        own = terms[goal]
        v = share[goal] = min(1.0, share[goal])
        if step.fits:
            own[0] = log(0.2 + (0.8 * was[OPTIONS, goal] * v / max(v, was[READY, goal]) if v else 0))
        own[1] = log(v + 0.05)
        own[2] = log(own[2] + 0.05)
        own[3] /= max(1, gains)
        fall = clipped((was[SIZE, goal] - now[SIZE, goal]) / unit, 3)
        own[4], own[5] = max(fall, 0), max(-fall, 0)
        fall = clipped((was[PLAN_COST, goal] - now[PLAN_COST, goal]) / unit, 3)
        own[6], own[7] = max(fall, 0), max(-fall, 0)
        own[8] = clipped((was[DISTANCE, goal] - now[DISTANCE, goal]) * STEP, 1)
        own[9] = clipped(log((was[DISTANCE, goal] + 3) / (now[DISTANCE, goal] + 3)), 1)
        own[10] = was[HOLDS, goal]
        own[11] = now[HOLDS, goal] * (1 - was[HOLDS, goal]) * (own[12] > 0 or own[20] == 0)
        own[21] = now[HOLDS, goal] * (1 - was[HOLDS, goal]) - own[11]
        own[12], own[20] = min(own[12], 1), min(own[20], 3)
        own[16] = clipped(now[THREATS, goal] - was[THREATS, goal], 1)
        own[17] = min(missed_share[goal], step.missed) / math.sqrt(max(1, step.missed))
        own[18] = log(was[SIZE, goal] + 1)
        own[19] = now[BLOCKED, goal]
        own[22] = clipped(log((was[SIZE, goal] + 3) / (now[SIZE, goal] + 3)), 1)
        own[23] = clipped((was[DISTANCE, goal] - now[DISTANCE, goal]) / unit, 3)
        own[24] = was[HOLDS, goal] * now[HOLDS, goal]
