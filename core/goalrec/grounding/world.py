"""What really happens when an action is executed, deletes and all."""

from collections.abc import Callable, Iterable

from goalrec.basics.names import is_negated, negate, positive
from goalrec.grounding.rules import true_helpers
from goalrec.grounding.task import Conjunction, Dynamics

State = frozenset[str]
Test = Callable[[Conjunction], bool]


class World:
    """Executes a task's ground actions. A state is the set of facts that are true, and an action is its position."""

    def __init__(self, dynamics: Dynamics) -> None:
        self.start, self.instances, self._rules, self.goals = dynamics
        self._signed: dict[Conjunction, tuple[list[str], list[str]]] = {}

    def test(self, state: State) -> Test:
        """A function that tells whether a condition holds in this state."""
        true = state.union(true_helpers(self._rules, state)) if self._rules else state

        def holds(condition: Conjunction) -> bool:
            needed, denied = self._signed.get(condition) or self._split(condition)
            return true.issuperset(needed) and true.isdisjoint(denied)

        return holds

    def applicable(self, state: State) -> list[int]:
        """The actions whose preconditions hold in the state."""
        holds = self.test(state)
        return [index for index, instance in enumerate(self.instances) if holds(instance.preconditions)]

    def after(self, state: State, action: int, holds: Test) -> State:
        """The state that the action leads to. `holds` is the `test` of the state before it."""
        instance = self.instances[action]
        if not instance.conditional:
            return state.difference(instance.deletes).union(instance.adds)
        changes = [change for change in instance.conditional if holds(change.condition)]
        remaining = state.difference(instance.deletes, *(change.deletes for change in changes))
        return remaining.union(instance.adds, *(change.adds for change in changes))

    def execute(self, state: State, actions: Iterable[int]) -> tuple[State, list[int]]:
        """Runs the actions, skipping any that is not applicable. Returns the last state and those that ran."""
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
        """The plan without each action that the goal can do without, and without those that depended on it."""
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
