"""Why a record cannot be used, and the dead letter that keeps it (schemas/dead-letter.schema.json)."""

from enum import StrEnum
from typing import NamedTuple

import orjson

from streamapp.kafka.fetching import Fetched
from streamapp.kafka.topics import Topics
from streamapp.kafka.writing import Headers, Record, fits_compressed


class Reason(StrEnum):
    """The kinds of dead letter, as its header `reason` names them (docs/messages.md)."""

    NO_KEY = "no-key"
    NO_VALUE = "no-value"
    TOO_LARGE = "too-large"
    NOT_JSON = "not-json"
    WRONG_SHAPE = "wrong-shape"
    UNKNOWN_MODEL = "unknown-model"
    UNKNOWN_ACTION = "unknown-action"
    LOST = "lost"


class Unusable(NamedTuple):
    """Why one record gets no result: the kind, and the cause in words."""

    reason: Reason
    detail: str

    def headers(self, topics: Topics, partition: int, offset: int) -> Headers:
        """The headers that we add to its dead letter."""
        source = {"topic": topics.observations.name, "partition": partition, "offset": offset}
        return [("reason", self.reason.encode()), ("detail", self.detail.encode()), ("source", orjson.dumps(source))]


def dead_letter(record: Fetched, fault: Unusable, topics: Topics, partition: int) -> Record:
    """The dead letter for a record: its key, value and headers, then ours.

    Write it compressed, since the original may have fitted its topic only that way.
    """
    ours = fault.headers(topics, partition, record.offset)
    whole = record.key, record.value, [*record.headers, *ours]
    if fits_compressed(whole, topics.dead_letters):
        return whole
    # A write that the broker refuses would stop the partition for good. The original is still at `source`.
    keep = topics.dead_letters.max_bytes // 4
    return record.key and record.key[:keep], record.value and record.value[:keep], [*ours, ("truncated", b"true")]
