"""Following one agent, an observation at a time."""

from collections.abc import Iterable

from goalrec.errors import UnknownActionError
from goalrec.observation import RESET, Observation, observation_from
from goalrec.scoring import Scorer
from goalrec.step import Result, advance


class Recognizer:
    """Made by `Model.recognizer`."""

    def __init__(self, scorer: Scorer) -> None:
        self._scorer = scorer
        self._state = scorer.new_state()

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

    def _apply(self, observation: Observation) -> Result:
        (result,) = advance(self._scorer, [(self._state, observation)]).results()
        if result is None:
            raise UnknownActionError(self._scorer.evidence.describe_unknown(observation[1]))
        return result


def _listed(facts: object) -> object:
    """A lone string is left for the shape check to refuse, and is not split into letters."""
    return list(facts) if isinstance(facts, Iterable) and not isinstance(facts, str) else facts
