"""The filter over the goals: a hidden Markov model in which an agent may leave its goal before any step.

Sums over goals are of whole numbers, so that their order cannot matter.
"""

import math
from typing import NamedTuple

from goalrec.methods.tracking.arithmetic import clipped, exp, log, logistic
from goalrec.methods.tracking.compiler import kernel
from goalrec.methods.tracking.interpretation import Step
from goalrec.methods.tracking.layout import DOUBT, ODDNESS, ONE, SUSPECT
from goalrec.methods.tracking.record import weights_in
from goalrec.methods.tracking.tables import Floats, Ints, Tables
from goalrec.methods.tracking.workspace import *

_FINE = 2.0**36
UNLIKELY_CHOICE = 0.01
"""Beside another goal, how likely an agent is to take up one that holds already or cannot be reached."""
_DOUBT_MEMORY = 0.85


class Weights(NamedTuple):
    """A model's constants, for kernels. `weights.py` says what they are."""

    priors: Floats
    evidence: Floats
    leaving: Floats
    oddness: Floats
    oddness_start: float
    oddness_memory: float


@kernel
def start_filter(tables: Tables, weights: Weights, work: Workspace, goals: Floats, record: Ints) -> None:
    """Gives the goals the probabilities of a new choice. `goals` is from the outlook of the agent's belief."""
    _find_appeal(tables, weights, goals, work.by_goal[SUM])
    _normalize(work.by_goal[SUM], weights_in(tables, record))


@kernel
def update_filter(
    tables: Tables, weights: Weights, work: Workspace, goals: Floats, record: Ints, step: Step, steps: int
) -> None:
    """Takes in the workspace's `terms`, and leaves their weighted sums as its `EVIDENCE`."""
    probabilities, appeal = weights_in(tables, record), work.by_goal[SUM]
    expected, evidence = work.by_goal[EXPECTED], work.by_goal[EVIDENCE]
    doubt, misfit = record[DOUBT] / ONE, 1.0 - step.fits
    context = work.context
    context[0], context[1], context[2], context[3], context[4] = 1, misfit, doubt, 1 / (1 + steps), step.missed / (step.missed + 4)

    total, leavers = _find_appeal(tables, weights, goals, appeal), 0.0
    for goal in range(tables.goals):
        own, near = work.reasons_to_leave[goal], (1 - goals[HOLDS, goal]) / (1 + goals[STEPS, goal])
        own[0], own[1], own[2], own[3] = 1, goals[HOLDS, goal], doubt, misfit
        own[4], own[5], own[6], own[7] = near * doubt, near * misfit, goals[BLOCKED, goal], doubt * goals[HOLDS, goal]
        leaving = math.floor(probabilities[goal] * logistic(_dot(own, weights.leaving)))
        expected[goal] = probabilities[goal] - leaving
        leavers += leaving

    in_context = work.term_weights
    for term in range(len(in_context)):
        in_context[term] = 0
        for at in range(len(context)):
            in_context[term] += context[at] * weights.evidence[at, term]
    best = -math.inf
    for goal in range(tables.goals):
        expected[goal] += leavers * appeal[goal] / total
        evidence[goal] = _dot(work.terms[goal], in_context)
        best = max(best, evidence[goal])
    for goal in range(tables.goals):
        evidence[goal] -= best
        appeal[goal] = math.ceil(expected[goal] / ONE * _FINE * exp(evidence[goal]))
    _update_oddness(tables, weights, work, record)
    _normalize(appeal, probabilities)
    record[DOUBT], record[SUSPECT] = int(ONE * (_DOUBT_MEMORY * doubt + (1 - _DOUBT_MEMORY) * misfit)), misfit


@kernel
def _update_oddness(tables: Tables, weights: Weights, work: Workspace, record: Ints) -> None:
    """Adds the signs that this step serves no goal to a sum in which older ones fade."""
    choice = in_plans = in_any_plan = nearer = gains = used = 0.0
    for goal in range(tables.goals):
        expected, terms, share = work.by_goal[EXPECTED, goal], work.terms[goal], work.by_goal[SHARE, goal]
        choice += math.ceil(expected * exp(terms[0]))
        in_plans += math.ceil(expected * share)
        nearer += math.ceil(expected * terms[8])
        gains += math.ceil(expected * terms[3])
        used += math.ceil(expected * terms[14])
        in_any_plan = max(in_any_plan, share)
    signs = work.signs
    signs[0], signs[1], signs[2], signs[3] = 1, log(max(1.0, choice) / ONE), in_plans / ONE, in_any_plan
    signs[4], signs[5], signs[6], signs[7], signs[8] = nearer / ONE, work.context[1], gains / ONE, work.context[4], used / ONE
    oddness = weights.oddness_memory * record[ODDNESS] / ONE + _dot(signs, weights.oddness)
    record[ODDNESS] = int(ONE * clipped(oddness, 100))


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
