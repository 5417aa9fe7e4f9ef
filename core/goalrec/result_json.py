"""Results as JSON (schemas/result.schema.json), written a batch at a time.

Turning each score into a Python float and then into text would cost more than all the rest of recognition. So the
scores' text is put together in numpy, from tables of digits.
"""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

from goalrec.model import Model
from goalrec.observation import ECHOED_FIELDS
from goalrec.step import Outcomes

DEFAULT_MAX_SCORES = 32
_THREE_DIGITS = np.array([b"%03d" % number for number in range(1000)], "S4")


class ResultEncoder:
    def __init__(self, model: Model, name: str, max_scores: int = DEFAULT_MAX_SCORES) -> None:
        self._head = orjson.dumps({"model": name, "version": model.version})[1:-1]
        self._max_scores = max_scores
        self._goals = [orjson.dumps(goal) for goal in model.goals]
        self._labels = np.array([b",%b:" % goal for goal in self._goals])
        # No distance is longer than the root of the number of facts, so no score is either.
        self._wholes = np.array(
            [b"%b%d." % (s, n) for n in range(int(len(model.facts) ** 0.5) + 2) for s in (b"", b"-")]
        )
        self._cell = np.dtype([("label", self._labels.dtype), ("whole", self._wholes.dtype), ("a", "S4"), ("b", "S4")])
        self._tied = lru_cache(maxsize=4096)(self._names)

    def encode(
        self,
        outcomes: Outcomes,
        agents: Sequence[str | None],
        observed: Sequence[Mapping[str, Any]],
        sources: tuple[int, Sequence[int]] | None = None,
    ) -> list[bytes | None]:
        """A message for each row, or None for an unknown action. `sources` is a partition and the rows' offsets."""
        dumps = orjson.dumps
        starts = [b"{" if agent is None else b'{"agent":%b,' % dumps(agent) for agent in agents]
        if sources is None:
            ends = [b"}"] * len(starts)
        else:
            end = b',"source":{"partition":%d,"offset":%%d}}' % sources[0]
            ends = [end % offset for offset in sources[1]]
        for field in reversed(ECHOED_FIELDS):
            label = b',"%b":' % field.encode()
            ends = [
                end if (value := message.get(field)) is None else b"".join((label, dumps(value), end))
                for message, end in zip(observed, ends, strict=True)
            ]
        for row, facts in outcomes.ignored.items():
            ends[row] = b',"ignored":%b%b' % (dumps(facts), ends[row])

        rows = zip(starts, outcomes.steps, self._recognized(outcomes), self._scores(outcomes.scores), ends, strict=True)
        template = b"%b" + self._head.replace(b"%", b"%%") + b',"step":%d,"goals":[%b],"scores":{%b}%b'
        return [None if row[1] is None else template % row for row in rows]

    def _recognized(self, outcomes: Outcomes) -> list[bytes]:
        recognized = outcomes.recognized
        texts = [self._goals[column] for column in recognized.argmax(axis=1).tolist()]
        flags, width = recognized.tobytes(), len(self._goals)
        for row in np.flatnonzero(recognized.sum(axis=1) > 1).tolist():
            texts[row] = self._tied(flags[row * width : (row + 1) * width])
        return texts

    def _names(self, flags: bytes) -> bytes:
        return b",".join(goal for goal, flag in zip(self._goals, flags, strict=True) if flag)

    def _scores(self, scores: NDArray[np.float64]) -> list[bytes]:
        """Each row's members, to six decimals: in the goals' order, or the best first if not all are kept."""
        labels = self._labels
        if self._max_scores < len(labels):
            best = np.argsort(-scores, axis=1, kind="stable")[:, : self._max_scores]
            labels, scores = labels.take(best), np.take_along_axis(scores, best, axis=1)
        signed = np.rint(scores * 1e6).astype(np.int64)
        millionths = np.abs(signed)
        thousandths = millionths // 1000
        wholes = thousandths // 1000
        cells = np.empty(scores.shape, self._cell)
        cells["label"] = labels
        cells["whole"] = self._wholes.take(2 * wholes + (signed < 0))
        cells["a"] = _THREE_DIGITS.take(thousandths - 1000 * wholes)
        cells["b"] = _THREE_DIGITS.take(millionths - 1000 * thousandths)
        # A row's first comma becomes the separator, and the padding goes. JSON text holds neither byte.
        cells.view(np.uint8)[:, 0] = ord("\n")
        return cells.tobytes().translate(None, b"\0").split(b"\n")[1:]
