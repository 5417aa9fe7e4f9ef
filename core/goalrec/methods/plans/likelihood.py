"""The evidence for each goal: the logarithm of its likelihood, up to a constant (docs/methods.md).

A feature counts by how much likelier it is on the way to the goal than as a stray observation. So what a goal does not
explain is worth nothing to it, however short its plans are, and any goal that explains it gains.
"""

import math
from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from goalrec.methods.plans.tables import SCALE, PlansTables
from goalrec.methods.vectors.scorer import narrowest, packed

# benchmarks/fit.py fits the four weights and the damping. docs/benchmarks.md says how the others were chosen.
PARAMETERS = {
    "fact_floor": 0.005,
    "action_floor": 0.002,
    # The power of a goal's size by which its values are divided: the longer the way, the less likely is each step.
    "dilution": 0.5,
    "fact_weight": 0.22,
    "told_weight": 0.66,
    "action_weight": 0.64,
    "damping": 0.14,
    # Goals with short plans are preferred, but by at most the limit either way, which never makes an answer confident.
    "size_weight": 5.78,
    "size_limit": 1.0,
    # By this much a goal that the agent has passed trails one that it has arrived at, and at most leads one ahead.
    "arrival_lead": 2.0,
}


class Likelihood:
    """The likelihood of format 2.

    Its sums are each goal's gains, how many of each goal's subgoals are seen, and how many told facts and actions are.
    """

    def __init__(self, tables: PlansTables, recognizable: NDArray[np.bool_]) -> None:
        given = tables.parameters
        goals, facts, actions = len(tables.vectors), tables.fact_rows(), tables.action_rows()
        gains = []
        for kind, rows, floor in (("fact", facts, "fact"), ("told", facts, "fact"), ("action", actions, "action")):
            weight, stray = SCALE * given[f"{kind}_weight"], tables.scale * given[f"{floor}_floor"]
            floors = [stray * (1 + size) ** given["dilution"] for size in tables.sizes(rows)]
            gains += [[(goal, round(weight * math.log1p(n / floors[goal]))) for goal, n in row] for row in rows]
        counter = narrowest(len(gains))
        layout = np.dtype(
            [
                ("gains", narrowest(round(max(tables.sizes(gains)) * tables.scale) + 1), (goals,)),
                ("achieved", narrowest(max(map(len, tables.subgoals))), (goals,)),
                ("told", counter),
                ("actions", counter),
            ]
        )
        self.start = np.zeros(1, layout)
        self.told_bytes = slice(layout.itemsize - 2 * counter.itemsize, layout.itemsize - counter.itemsize)
        self.changes = self._changes(tables, gains)

        sizes = np.log1p(tables.sizes(actions))
        excess, limit = sizes - np.median(sizes[recognizable]), given["size_limit"]
        self._preference = -limit * np.tanh(given["size_weight"] * excess / limit)
        # No count of subgoals is ever -1, so a goal that cannot be reached is never taken to be.
        self._needed = np.where(recognizable, [len(own) for own in tables.subgoals], -1)
        self._lengths = np.array(tables.lengths)
        self._damping, self._lead = given["damping"], given["arrival_lead"]

    def evidence(self, sums: NDArray[Any]) -> NDArray[np.float64]:
        """Each goal's evidence, for each row of sums."""
        told, actions = sums["told"].astype(np.float64), sums["actions"].astype(np.float64)
        # An agent's observations are far from independent, so each further one counts for less.
        evidence: NDArray[np.float64] = sums["gains"][:, 0] * ((1 + told + actions) ** -self._damping / SCALE)
        np.add(evidence, self._preference, out=evidence, where=told + actions > 0)
        reached = sums["achieved"][:, 0] == self._needed
        if len(rows := np.flatnonzero(reached.any(axis=1))):
            reached, seen, told = reached[rows], (actions + told)[rows], told[rows]
            # A told fact may stand for more than one step, as where a path crosses itself.
            arrived = self._with_arrivals(evidence[rows], reached, seen + told)
            evidence[rows] = self._with_doubt(arrived, reached, seen, sums["gains"][rows, 0] > 0)
        return evidence

    def _with_doubt(
        self,
        evidence: NDArray[np.float64],
        reached: NDArray[np.bool_],
        steps: NDArray[np.float64],
        supported: NDArray[np.bool_],
    ) -> NDArray[np.float64]:
        """Keeps a goal that the agent has gone on from within the lead of the goals that it may still be heading for.

        Those are the ones with some gain whose plans are longer than its steps so far. They rise together.
        """
        passed, ahead = reached & (self._lengths < steps), supported & ~reached & (self._lengths > steps)
        ahead &= self._needed >= 0
        least = np.where(passed, evidence, -np.inf).max(axis=1, keepdims=True) - self._lead
        best = np.where(ahead, evidence, -np.inf).max(axis=1, keepdims=True)
        return evidence + np.where(ahead, np.subtract(least, best, np.zeros_like(best), where=least > best), 0)

    def _with_arrivals(
        self, evidence: NDArray[np.float64], reached: NDArray[np.bool_], steps: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        """Puts the farthest goal that the agent has reached ahead of the nearer ones that it has gone on from.

        An agent stops at its goal, so the way to such a goal was the start of the way to the farthest. The gains miss
        that, since a far goal has many ways and each is unlikely. The far goal needs steps for half of its length, so
        that one spurious observation cannot do this.
        """
        lengths = self._lengths
        walked = reached & (2 * steps >= lengths)
        farthest = np.where(walked, lengths, -1).max(axis=1, keepdims=True)
        passed = reached & (lengths < farthest) & (lengths < steps)
        least = np.where(passed, evidence, -np.inf).max(axis=1, keepdims=True) + self._lead
        return np.where(walked & (lengths == farthest), np.maximum(evidence, least), evidence)

    def _changes(self, tables: PlansTables, gains: list[list[tuple[int, int]]]) -> list[int]:
        """What each feature adds to the sums, `packed`."""
        facts, helpers = len(tables.facts), tables.helper_features
        subgoal_of = defaultdict[int, list[int]](list)
        for goal, own in enumerate(tables.subgoals):
            for atom in own:
                subgoal_of[helpers.get(atom, atom)].append(goal)

        changes: list[int] = []
        for counted, rows in (
            (None, gains[:facts]),
            ("told", gains[facts : 2 * facts]),
            ("actions", gains[2 * facts :]),
            (None, [[]] * len(helpers)),
        ):
            blank = self.start.copy()
            if counted:
                blank[counted] = 1
            in_no_plan = packed(blank)  # One object for all of those, which in a large model are most.
            for row in rows:
                if not (achieves := subgoal_of.get(len(changes), [])) and not row:
                    changes.append(in_no_plan)
                    continue
                change = blank.copy()
                change["gains"][0, [goal for goal, _ in row]] = [gain for _, gain in row]
                change["achieved"][0, achieves] = 1
                changes.append(packed(change))
        return changes
