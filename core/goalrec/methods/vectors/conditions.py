"""Noticing when a relaxed state comes to meet a condition, such as a goal's disjunction."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from goalrec.grounding.rules import Rules, cone, triggered
from goalrec.methods.vectors.part import Positions
from goalrec.methods.vectors.relaxed_state import RelaxedState


class WatchedConditions:
    """Features that stand for conditions on helpers. Each is seen once the seen facts meet its condition."""

    def __init__(self, conditions: Mapping[int, Positions], rules: Rules[int]) -> None:
        """`conditions` has each such feature's helpers."""
        self._rules = rules
        self._resting_on = defaultdict[int, list[tuple[Positions, Positions]]](list)
        for feature, condition in conditions.items():
            for atom in {atom for ways in cone(rules, condition).values() for way in ways for atom in way}:
                if atom not in rules:
                    self._resting_on[atom].append((condition, (feature,)))

    def met_through(self, facts: Iterable[int], state: RelaxedState) -> list[int]:
        """The features whose conditions mention one of these facts, which the state has just taken, and are met."""
        touched = [each for fact in facts for each in self._resting_on.get(fact, ()) if not state.has_seen(each[1][0])]
        return triggered(touched, self._rules, state.has_seen) if touched else []
