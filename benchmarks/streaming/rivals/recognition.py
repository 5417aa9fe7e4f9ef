"""The same recognition for frameworks that take one event at a time.

It uses our scorer and state, and avoids our batch code, whose fixed cost for each call would handicap them.
"""

import orjson

import goalrec
from goalrec.relaxed_state import RelaxedState


class Recognition:
    def __init__(self, model_file: str) -> None:
        self._model = goalrec.load_model(model_file)

    def answer(
        self, stored: bytes | None, key: bytes, value: bytes, partition: int, offset: int
    ) -> tuple[bytes, bytes]:
        """The new state and the result."""
        scorer, message = self._model.scorer, orjson.loads(value)
        state = RelaxedState.decode(stored) if stored else scorer.new_state()
        if "reset" in message:
            scorer.reset(state)
        else:
            scorer.absorb(state, scorer.evidence.of_action(message["action"], state) or ())
        exact = scorer.scores([state.sums])[0]
        scores = exact.tolist()
        least = max(scores) - 1e-9
        result = {
            "agent": key.decode(),
            "model": message["model"],
            "version": self._model.version,
            "step": state.step,
            "goals": [goal for goal, score in zip(scorer.goals, scores, strict=True) if score >= least],
            "scores": dict(zip(scorer.goals, exact.round(6).tolist(), strict=True)),
            **({"action": message["action"]} if "action" in message else {}),
            "id": message["id"],
            "source": {"partition": partition, "offset": offset},
        }
        return state.encode(0), orjson.dumps(result)
