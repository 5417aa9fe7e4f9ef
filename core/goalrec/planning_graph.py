"""The relaxed planning graph, reduced to what supporter sampling asks of it."""

from collections import defaultdict
from collections.abc import Sequence

from goalrec.task import Action


class RelaxedPlanningGraph:
    """Built to its fixpoint in time linear in the task, so one graph serves every goal."""

    def __init__(self, initial: frozenset[str], actions: Sequence[Action]) -> None:
        self.initial = initial
        self.actions = actions
        self.reachable_actions: list[int] = []
        self.first_supporters: dict[str, list[int]] = {}
        """For each fact outside the initial state, the actions that add it at the earliest level."""

        waiting_for = defaultdict[str, list[int]](list)
        unmet = [0] * len(actions)
        for index, action in enumerate(actions):
            for fact in action.preconditions:
                if fact not in initial:
                    waiting_for[fact].append(index)
                    unmet[index] += 1

        level = [index for index, count in enumerate(unmet) if not count]
        while level:
            self.reachable_actions += level
            new_facts = defaultdict[str, list[int]](list)
            for index in level:
                for fact in actions[index].adds:
                    if fact not in initial and fact not in self.first_supporters:
                        new_facts[fact].append(index)
            self.first_supporters.update(new_facts)
            level = []
            for fact in new_facts:
                for index in waiting_for[fact]:
                    unmet[index] -= 1
                    if not unmet[index]:
                        level.append(index)
