"""The relaxed planning graph, reduced to what supporter sampling asks of it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from goalrec.grounding.rules import acyclic
from goalrec.grounding.task import Action, Conjunction


class RelaxedPlanningGraph:
    """The levels at which facts first become true if deletes are ignored, and the operators that add them there.

    It is built to its fixpoint in time linear in the task, so one graph serves every goal.
    """

    def __init__(
        self, initial: frozenset[str], actions: Sequence[Action], rules: Mapping[str, Sequence[Conjunction]]
    ) -> None:
        self.rules = rules
        self.operators = list(actions)
        """The actions, then each conditional effect as an action of its own, then each alternative of a helper."""
        self.action_of = list(range(len(actions)))
        """For each operator but the helpers', the action that it is part of."""
        for index, (name, preconditions, _, conditional) in enumerate(actions):
            self.operators += [Action(name, preconditions + condition, adds) for condition, adds in conditional]
            self.action_of += [index] * len(conditional)
        self.operators += [Action("", way, (helper,)) for helper, ways in rules.items() for way in ways]

        self.reachable_operators: list[int] = []
        self.first_supporters: dict[str, list[int]] = {}
        """For each fact or helper that does not hold at the start, the operators that add it at the earliest level."""
        self.initial = initial
        """With the helpers that hold at the start."""

        self._recursive = rules.keys() - acyclic(rules)
        self._waiting_for = defaultdict[str, list[int]](list)
        self._unmet = [0] * len(self.operators)
        for index, operator in enumerate(self.operators):
            for fact in operator.preconditions:
                if fact not in initial:
                    self._waiting_for[fact].append(index)
                    self._unmet[index] += 1

        level = self._derive([index for index, count in enumerate(self._unmet) if not count])
        self.initial, self.first_supporters = initial.union(self.first_supporters), {}
        while level:
            level = self._derive(self._apply(level))

    def _derive(self, ready: list[int]) -> list[int]:
        """Applies the helpers' alternatives, which take no step. Returns the other operators that are ready."""
        level: list[int] = []
        derived: set[str] = set()
        while ready:
            level += [index for index in ready if index < len(self.action_of)]
            alternatives = [index for index in ready if index >= len(self.action_of)]
            for index in alternatives:
                _, conditions, (helper,), _ = self.operators[index]
                if helper not in self.initial and helper not in self.first_supporters:
                    derived.add(helper)
                elif helper in derived and self._recursive.isdisjoint(conditions):
                    # It only took more rules to get here. Around a cycle, it might rest on the helper itself.
                    self.first_supporters[helper].append(index)
            ready = self._apply(alternatives)
        return level

    def _apply(self, operators: list[int]) -> list[int]:
        """Adds what the operators add, and returns the operators that this has made ready."""
        self.reachable_operators += operators
        new_facts = defaultdict[str, list[int]](list)
        for index in operators:
            for fact in self.operators[index].adds:
                if fact not in self.initial and fact not in self.first_supporters:
                    new_facts[fact].append(index)
        self.first_supporters.update(new_facts)
        ready = []
        for fact in new_facts:
            for index in self._waiting_for[fact]:
                self._unmet[index] -= 1
                if not self._unmet[index]:
                    ready.append(index)
        return ready
