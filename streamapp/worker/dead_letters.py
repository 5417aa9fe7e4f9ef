"""Why a record cannot be used, and the dead letter that keeps it (schemas/dead-letter.schema.json)."""

import zlib
from enum import StrEnum

import orjson
from aiokafka import ConsumerRecord

from streamapp.kafka.writing import BATCH_OVERHEAD, Record


class Reason(StrEnum):
    NO_KEY = "no-key"
    NO_VALUE = "no-value"
    TOO_LARGE = "too-large"
    NOT_JSON = "not-json"
    WRONG_SHAPE = "wrong-shape"
    UNKNOWN_MODEL = "unknown-model"
    UNKNOWN_ACTION = "unknown-action"


class Unusable(Exception):
    def __init__(self, reason: Reason, detail: str) -> None:
        self.reason = reason
        self.detail = detail


def dead_letter(record: ConsumerRecord, fault: Unusable, max_bytes: int) -> Record:
    """The original key, value and headers, then ours. For a producer that compresses with gzip."""
    source = {"topic": record.topic, "partition": record.partition, "offset": record.offset}
    ours = [("reason", fault.reason.encode()), ("detail", fault.detail.encode()), ("source", orjson.dumps(source))]
    headers = [*record.headers, *ours]
    # The padding stands for the two lengths that each header carries.
    pieces = [record.key, record.value, *(name.encode() + bytes(8) + (value or b"") for name, value in headers)]
    whole = b"".join(piece or b"" for piece in pieces)
    room = max_bytes - BATCH_OVERHEAD - len(whole) // 1000
    if len(whole) <= room or len(zlib.compress(whole)) <= room:
        return record.key, record.value, headers
    # A write that the broker refuses would stop the partition for good. The original is still at `source`.
    keep = max_bytes // 4
    return (record.key and record.key[:keep], record.value and record.value[:keep], [*ours, ("truncated", b"true")])
