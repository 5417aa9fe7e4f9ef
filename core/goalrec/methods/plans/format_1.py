"""The likelihood of `plans` models of format 1. They keep it, since a model version always gives the same results.

Every feature costs a goal by the size of its vectors, also one that the goal does not explain. So a goal with very
short plans can win against all evidence, which `likelihood.py` does not allow.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from goalrec.methods.plans.tables import SCALE, PlansTables
from goalrec.methods.vectors.scorer import narrowest, packed

_KINDS = ("fact", "told", "action")


class Format1Likelihood:
    """The likelihood of format 1. Its sums are each goal's gains, then how many features of each kind are seen."""

    def __init__(self, tables: PlansTables) -> None:
        given, goals, facts = tables.parameters, len(tables.vectors), tables.fact_rows()
        rows = facts, facts, tables.action_rows()
        floors = [tables.scale * given[name] for name in ("fact_floor", "fact_floor", "action_floor")]
        weights = [SCALE * given[f"{kind}_weight"] for kind in _KINDS]
        most = sum(map(len, rows)) * (1 + max(weights) * math.log1p(tables.scale / min(floors)))
        self.start = np.zeros(goals + len(_KINDS), narrowest(math.ceil(most) + 1))
        self.told_bytes = slice((goals + 1) * self.start.itemsize, (goals + 2) * self.start.itemsize)

        self.changes: list[int] = []
        self._costs = np.zeros((len(_KINDS), goals))
        for kind, (table, floor, weight) in enumerate(zip(rows, floors, weights, strict=True)):
            counted = self.start.copy()
            counted[goals + kind] = 1
            in_no_plan = packed(counted)
            for row in table:
                change = counted.copy()
                for goal, count in row:
                    change[goal] = round(weight * math.log1p(count / floor))
                self.changes.append(packed(change) if row else in_no_plan)
            self._costs[kind] = [given[f"{_KINDS[kind]}_size"] * math.log1p(size) for size in tables.sizes(table)]
        self._damping = given["damping"]

    def evidence(self, sums: NDArray[Any]) -> NDArray[np.float64]:
        """Each goal's evidence, for each row of sums."""
        goals = self._costs.shape[1]
        facts, told, actions = (sums[:, goals + kind, None].astype(np.float64) for kind in range(len(_KINDS)))
        # No matrix product: its rounding may depend on the size of the batch.
        evidence: NDArray[np.float64] = sums[:, :goals] / SCALE
        for seen, cost in zip((facts, told, actions), self._costs, strict=True):
            evidence -= seen * cost
        evidence *= (1 + told + actions) ** -self._damping
        return evidence
