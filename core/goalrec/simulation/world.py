"""What really happens when an action is executed, deletes and all."""

from collections.abc import Callable, Iterable

from goalrec.names import is_negated, positive
from goalrec.rules import true_helpers
from goalrec.task import Conjunction, Dynamics

State = frozenset[str]
Test = Callable[[Conjunction], bool]


class World:
    def __init__(self, dynamics: Dynamics) -> None:
        self.start, self.instances, self._rules, self.goals = dynamics

    def test(self, state: State) -> Test:
        """Tells whether a condition holds in the state."""
        true = state.union(true_helpers(self._rules, state)) if self._rules else state
        return lambda condition: all((positive(atom) in true) != is_negated(atom) for atom in condition)

    def applicable(self, state: State) -> list[int]:
        holds = self.test(state)
        return [index for index, instance in enumerate(self.instances) if holds(instance.preconditions)]

    def after(self, state: State, action: int, holds: Test) -> State:
        """`holds` is the state's test."""
        instance = self.instances[action]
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
