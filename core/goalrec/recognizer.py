"""Following one agent, an observation at a time."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from goalrec.errors import UnknownActionError
from goalrec.explanation import Explanation, explain
from goalrec.observation import RESET, Observation, observation_from
from goalrec.step import Result, advance

if TYPE_CHECKING:
    from goalrec.model import Model


class Recognizer:
    """Made by `Model.recognizer`."""

    def __init__(self, model: "Model") -> None:
        self._model = model
        self._scorer = model.scorer
        self._state = model.scorer.new_state()

    def observe(
        self, action: str | None = None, *, state: Iterable[str] | None = None, facts: Iterable[str] | None = None
    ) -> Result:
        """Take one action, one complete state, or some facts that hold now.

        An action that the model does not have raises UnknownActionError and changes nothing.
        """
        return self._apply(observation_from({"action": action, "state": _listed(state), "facts": _listed(facts)}))

    def reset(self) -> Result:
        """Start a new episode at step 0."""
        return self._apply(RESET)

    def explain(self, goal: str | None = None, *, top: int = 5) -> Explanation:
        """The facts seen so far that speak most for and against `goal`, or else the first recognized goal."""
        return explain(self._model, self._state, goal, top)

    def _apply(self, observation: Observation) -> Result:
        (result,) = advance(self._scorer, [(self._state, observation)]).results()
        if result is None:
            raise UnknownActionError(self._scorer.evidence.describe_unknown(observation[1]))
        return result


def _listed(facts: object) -> object:
    """A lone string is left for the shape check to refuse, and is not split into letters."""
    return list(facts) if isinstance(facts, Iterable) and not isinstance(facts, str) else facts
