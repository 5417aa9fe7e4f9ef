"""The filter over the goals: a hidden Markov model in which an agent may leave its goal before any step.

Sums over goals are of whole numbers, so that their order cannot matter.
"""

import math
from typing import NamedTuple

from goalrec.methods.tracking import terms as term
from goalrec.methods.tracking.arithmetic import clipped, exp, log, logistic
from goalrec.methods.tracking.belief import equal
from goalrec.methods.tracking.compiler import kernel
from goalrec.methods.tracking.interpretation import Step
from goalrec.methods.tracking.layout import DOUBT, ODDNESS, ONE, SUSPECT
from goalrec.methods.tracking.record import belief_in, earlier_belief_in, weights_in
from goalrec.methods.tracking.tables import Floats, Ints, Tables
from goalrec.methods.tracking.workspace import (
    AFTER,
    AMOUNT,
    BLOCKED,
    EVIDENCE,
    EXPECTED,
    HOLDS,
    SHARE,
    STEPS,
    Workspace,
)

_FINE = 2.0**36
"""The scale of amounts that are to be summed. Their sums stay exact."""
UNLIKELY_CHOICE = 0.01
"""Beside another goal, how likely an agent is to take up one that holds already or cannot be reached."""
MEMORY = 0.85
"""How much of the doubt and of the oddness outlasts a step."""


class Weights(NamedTuple):
    """A model's constants, for kernels. Their entries are in the order of `terms.py`."""

    priors: Floats
    evidence: Floats
    leaving: Floats
    oddness: Floats
    oddness_start: float


@kernel
def start_filter(tables: Tables, weights: Weights, work: Workspace, goals: Floats, record: Ints) -> None:
    """Gives the goals the probabilities of a new choice. `goals` is from the outlook of the agent's belief."""
    _find_appeal(tables, weights, goals, work.by_goal[AMOUNT])
    _normalize(work.by_goal[AMOUNT], weights_in(tables, record))


@kernel
def update_filter(tables: Tables, weights: Weights, work: Workspace, goals: Floats, record: Ints, step: Step) -> None:
    """Takes in the workspace's `terms`, and leaves their weighted sums, less the largest, as its `EVIDENCE`."""
    probabilities, amounts = weights_in(tables, record), work.by_goal[AMOUNT]
    expected, evidence = work.by_goal[EXPECTED], work.by_goal[EVIDENCE]
    doubt, misfit = record[DOUBT] / ONE, 1.0 - step.fits
    work.context[0], work.context[1], work.context[2] = 1, misfit, doubt

    appeal, leavers = _find_appeal(tables, weights, goals, amounts), 0.0
    for goal in range(tables.goals):
        own, holds = work.leaving_terms[goal], goals[HOLDS, goal]
        near = 0 if holds or goals[BLOCKED, goal] else 1 / (1 + goals[STEPS, goal])
        own[0], own[1], own[2], own[3], own[4] = 1, holds, misfit, near * misfit, near * doubt
        leaving = math.floor(probabilities[goal] * logistic(_dot(own, weights.leaving)))
        expected[goal] = probabilities[goal] - leaving
        leavers += leaving

    for at in range(len(work.term_weights)):
        work.term_weights[at] = _dot(weights.evidence[at], work.context)
    best = -math.inf
    for goal in range(tables.goals):
        expected[goal] += leavers * amounts[goal] / appeal
        evidence[goal] = _dot(work.terms[goal], work.term_weights)
        best = max(best, evidence[goal])
    for goal in range(tables.goals):
        evidence[goal] -= best
        amounts[goal] = math.ceil(expected[goal] / ONE * _FINE * exp(evidence[goal]))
    _normalize(amounts, probabilities)
    _update_oddness(tables, weights, work, goals, record, step)
    record[DOUBT], record[SUSPECT] = int(ONE * (MEMORY * doubt + (1 - MEMORY) * misfit)), not step.fits


@kernel
def _update_oddness(tables: Tables, weights: Weights, work: Workspace, goals: Floats, record: Ints, step: Step) -> None:
    """Adds the signs that this step serves no goal to a sum in which older ones fade."""
    choice = in_plans = in_any_plan = nearer = size_fall = subgoal_gained = 0.0
    leaves_a_goal = False
    for goal in range(tables.goals):
        expected, terms, is_planned = work.by_goal[EXPECTED, goal], work.terms[goal], work.by_goal[SHARE, goal] > 0
        choice += math.ceil(expected * exp(terms[term.CHOICE]))
        in_plans += math.ceil(expected * is_planned)
        in_any_plan = max(in_any_plan, is_planned)
        nearer += math.ceil(expected * terms[term.NEARER])
        size_fall += math.ceil(expected * terms[term.SIZE_FALL])
        subgoal_gained += math.ceil(expected * terms[term.SUBGOAL_GAINED])
        leaves_a_goal |= goals[HOLDS, goal] * terms[term.SUBGOAL_LOST] > 0
    own = work.oddness_terms
    own[0], own[1], own[2], own[3] = 1, not step.fits, step.missed / (step.missed + 4), log(max(1.0, choice) / ONE)
    own[4], own[5], own[6], own[7] = in_plans / ONE, in_any_plan, nearer / ONE, size_fall / ONE
    own[8], after = subgoal_gained / ONE, work.beliefs[AFTER]
    turns_back = equal(after, earlier_belief_in(tables, record)) and not leaves_a_goal
    own[9] = turns_back or equal(after, belief_in(tables, record))
    record[ODDNESS] = int(ONE * clipped(MEMORY * record[ODDNESS] / ONE + _dot(own, weights.oddness), 100))


@kernel
def _find_appeal(tables: Tables, weights: Weights, goals: Floats, appeal: Floats) -> float:
    """Sets how likely each goal is to be chosen next, up to a factor, and returns the sum."""
    total = 0.0
    for goal in range(tables.goals):
        is_open = not (goals[HOLDS, goal] or goals[BLOCKED, goal])
        appeal[goal] = math.ceil(_FINE * weights.priors[goal] * (1 if is_open else UNLIKELY_CHOICE))
        total += appeal[goal]
    return total


@kernel
def _normalize(amounts: Floats, probabilities: Ints) -> None:
    """No goal falls to zero, so that any can come back."""
    total = 0.0
    for amount in amounts:
        total += amount
    for goal in range(len(amounts)):
        probabilities[goal] = max(1, int(ONE * amounts[goal] / total))


@kernel
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for at in range(len(first)):
        total += first[at] * second[at]
    return total
