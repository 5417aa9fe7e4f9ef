"""What really happens when an action is executed, deletes and all."""

from collections.abc import Callable, Iterable

from goalrec.names import is_negated, negate, positive
from goalrec.rules import true_helpers
from goalrec.task import Conjunction, Dynamics

State = frozenset[str]
Test = Callable[[Conjunction], bool]


class World:
    def __init__(self, dynamics: Dynamics) -> None:
        self.start, self.instances, self._rules, self.goals = dynamics
        self._signed: dict[Conjunction, tuple[list[str], list[str]]] = {}

    def test(self, state: State) -> Test:
        """Tells whether a condition holds in the state."""
        true = state.union(true_helpers(self._rules, state)) if self._rules else state

        def holds(condition: Conjunction) -> bool:
            needed, denied = self._signed.get(condition) or self._split(condition)
            return true.issuperset(needed) and true.isdisjoint(denied)

        return holds

    def applicable(self, state: State) -> list[int]:
        holds = self.test(state)
        return [index for index, instance in enumerate(self.instances) if holds(instance.preconditions)]

    def after(self, state: State, action: int, holds: Test) -> State:
        """`holds` is the state's test."""
        instance = self.instances[action]
        if not instance.conditional:
            return state.difference(instance.deletes).union(instance.adds)
        changes = [change for change in instance.conditional if holds(change.condition)]
        remaining = state.difference(instance.deletes, *(change.deletes for change in changes))
        return remaining.union(instance.adds, *(change.adds for change in changes))

    def execute(self, state: State, actions: Iterable[int]) -> tuple[State, list[int]]:
        """Skips what is not applicable in its turn. Returns the last state and the actions that ran."""
        executed = []
        for action in actions:
            if (holds := self.test(state))(self.instances[action].preconditions):
                state = self.after(state, action, holds)
                executed.append(action)
        return state, executed

    def shown_by(self, plan: Iterable[int]) -> set[str]:
        """The facts that a plan from the start makes true, and the negations of those that it makes false."""
        state, shown = self.start, set[str]()
        for action in plan:
            before, state = state, self.after(state, action, self.test(state))
            shown.update(state - before, map(negate, before - state))
        return shown

    def without_needless(self, state: State, plan: list[int], goal: Conjunction) -> list[int]:
        """Drops an action, with those that depend on it, wherever the goal is still reached."""
        kept: list[int] = []
        while plan:
            end, shorter = self.execute(state, plan[1:])
            if self.test(end)(goal):
                plan = shorter
            else:
                kept.append(plan[0])
                state, plan = self.after(state, plan[0], self.test(state)), plan[1:]
        return kept

    def _split(self, condition: Conjunction) -> tuple[list[str], list[str]]:
        parts = [a for a in condition if not is_negated(a)], [positive(a) for a in condition if is_negated(a)]
        return self._signed.setdefault(condition, parts)
