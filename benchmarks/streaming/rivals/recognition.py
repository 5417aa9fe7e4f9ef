"""The same recognition for frameworks that take one event at a time.

It uses our scorer and state, and avoids our batch code, whose fixed cost for each call would handicap them.
"""

import orjson

import goalrec
from goalrec.recognition.stored_state import StateCodec


class Recognition:
    def __init__(self, model_file: str) -> None:
        self._model = goalrec.load_model(model_file)
        self._codec = StateCodec(self._model)

    def answer(
        self, stored: bytes | None, key: bytes, value: bytes, partition: int, offset: int
    ) -> tuple[bytes, bytes]:
        """The new state and the result."""
        scorer, message = self._model.scorer, orjson.loads(value)
        # Every state is of this one model, so no other version's legend is ever asked for.
        state = self._codec.decode(stored, bytes) if stored and "reset" not in message else scorer.new_state()
        if "reset" not in message:
            scorer.absorb(state, scorer.evidence.of_action(message["action"], state) or ())
            state.step += 1
        exact, goals = scorer.scores(state), self._model.candidates.names
        scores = exact.tolist()
        least = max(scores) - 1e-9
        result = {
            "agent": key.decode(),
            "model": message["model"],
            "version": self._model.version,
            "step": state.step,
            "goals": [goal for goal, score in zip(goals, scores, strict=True) if score >= least],
            "scores": dict(zip(goals, exact.round(6).tolist(), strict=True)),
            **({"action": message["action"]} if "action" in message else {}),
            "id": message["id"],
            "source": {"partition": partition, "offset": offset},
        }
        return self._codec.encode([state], 0)[0], orjson.dumps(result)
