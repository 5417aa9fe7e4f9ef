"""The terms that tell how well one step suits each goal. `terms.py` says what each means."""

from goalrec.methods.tracking import terms as term
from goalrec.methods.tracking.arithmetic import clipped, log
from goalrec.methods.tracking.belief import has
from goalrec.methods.tracking.compiler import kernel
from goalrec.methods.tracking.exploration import add_shares, depth_of, merit, precondition_cost
from goalrec.methods.tracking.ground_task import STEP
from goalrec.methods.tracking.interpretation import Step
from goalrec.methods.tracking.tables import Floats, Tables, items
from goalrec.methods.tracking.workspace import (
    CANDIDATES,
    DISTANCE,
    HOLDS,
    MISSED,
    PLANNED_AT,
    SHARE,
    SIZE,
    THREATS,
    Outlooks,
    Workspace,
)

_WHIM = 0.2
"""How often an agent takes any applicable action, and not one of its plans'."""
_LEAST_SHARE = 0.05
_SMALL_PLAN = 3
"""Added to sizes before they are compared, so that the last steps to a goal do not count for too much."""


@kernel
def find_terms(tables: Tables, cache: Outlooks, work: Workspace, step: Step, after: int) -> None:
    """Fills the workspace's `terms` from the outlooks before and after the step, and its `SHARE`."""
    terms, shares, was, now = work.terms, work.by_goal[SHARE], cache.goals[step.before], cache.goals[after]
    for goal in range(tables.goals):
        shares[goal] = 0
        for at in range(terms.shape[1]):
            terms[goal, at] = 0
    cost = 0.0
    for action in work.by_operator[CANDIDATES][: step.candidates]:
        add_shares(tables, cache, step.before, action, shares)
        cost += tables.costs[action] / step.candidates
    for action in work.by_operator[MISSED][: step.missed]:
        cost += tables.costs[action]
    # Measured in this step's own actions, a cheap step can speak as clearly as a dear one.
    unit = cost / STEP / (1 + step.missed) if cost else 1.0
    _weigh_changes(tables, cache, step.before, after, work.by_operator[CANDIDATES, 0] if step.missed else -1, terms)

    # After missed actions, the observed one was a choice among all that were no farther off.
    gap = precondition_cost(tables, cache.atoms[step.before], work.by_operator[CANDIDATES, 0]) if step.candidates else 0
    depths, options = 1 + depth_of(gap), 0
    for depth in range(depths):
        options += cache.options[step.before, depth]

    for goal in range(tables.goals):
        shares[goal] = min(1.0, shares[goal])
        own, share, planned = terms[goal], merit(shares[goal]), 0.0
        for depth in range(depths):
            planned += was[PLANNED_AT + depth, goal]
        own[term.CHOICE] = log(_WHIM + (1 - _WHIM) * options * share / max(share, planned) if share else _WHIM)
        own[term.PLAN_SIZE] = 0 if step.fits else log(planned + 1)
        own[term.IN_PLANS] = log(share + _LEAST_SHARE)
        own[term.SIZE_FALL] = max(0.0, min(3.0, (was[SIZE, goal] - now[SIZE, goal]) / unit))
        own[term.RELATIVE_FALL] = clipped(log((was[SIZE, goal] + _SMALL_PLAN) / (now[SIZE, goal] + _SMALL_PLAN)), 1)
        own[term.NEARER] = clipped((was[DISTANCE, goal] - now[DISTANCE, goal]) * STEP, 1)
        own[term.NEW_THREATS] = clipped(now[THREATS, goal] - was[THREATS, goal], 1)
        # With missed actions, the observed one may already serve the next goal.
        own[term.REACHED] = now[HOLDS, goal] > was[HOLDS, goal] and (own[term.SUBGOAL_GAINED] > 0 or not step.missed)


@kernel
def _weigh_changes(tables: Tables, cache: Outlooks, before: int, after: int, observed: int, terms: Floats) -> None:
    """The terms that come from the changed facts. `observed` is the seen action if others were missed, and else -1."""
    old, new, gains = cache.beliefs[before], cache.beliefs[after], 0
    for word in range(tables.words):
        for fact in range(32 * word, min(32 * word + 32, tables.facts) if old[word] != new[word] else 0):
            if has(old, fact) == has(new, fact):
                continue
            gained = fact if has(new, fact) else tables.opposite[fact]
            lost = fact if has(old, fact) else tables.opposite[fact]
            if gained >= 0:
                gains += 1
                for goal in range(tables.goals):
                    terms[goal, term.GAINS_NEEDED] += merit(cache.need[before, gained, goal])
                was_seen = observed < 0
                for atom in items(tables, tables.gives + max(0, observed)):
                    was_seen |= atom == gained
                for goal in items(tables, tables.wanters + gained):
                    terms[goal, term.SUBGOAL_GAINED] = max(terms[goal, term.SUBGOAL_GAINED], was_seen)
            if lost >= 0:
                for goal in range(tables.goals):
                    terms[goal, term.LOSS_NEEDED] = max(terms[goal, term.LOSS_NEEDED], cache.need[after, lost, goal])
                for goal in items(tables, tables.wanters + lost):
                    terms[goal, term.SUBGOAL_LOST] = 1
    for goal in range(tables.goals):
        terms[goal, term.GAINS_NEEDED] /= max(1, gains)
