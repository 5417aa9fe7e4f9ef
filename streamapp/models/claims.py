"""Claims: the records by which a publish or a retirement becomes the only writer of a model's name.

A writer first writes a claim that names its producer, and reads the topic. It then fences the producer of each earlier
claim, whether that one is running, frozen or dead. Of any two writers, the later claim thus stops the earlier writer
before its own first change, so each changes only what it has read. A writer that has finished deletes its claim.
"""

import re
from typing import NamedTuple

import orjson

from streamapp.kafka.fenceable import ProducerId

# No model's name starts with '#', so a reader that knows nothing of claims passes over them.
_KEY = re.compile(r"#claim/([^/]+)/([0-9]{1,18})\.([0-9]{1,4})")


class Claim(NamedTuple):
    """A producer's claim to a model's name."""

    name: str
    producer: ProducerId

    @property
    def key(self) -> str:
        return f"#claim/{self.name}/{self.producer.number}.{self.producer.epoch}"

    @property
    def value(self) -> bytes:
        """It says no more than the key, in the shape that every value on the topic has."""
        return orjson.dumps({"format": 1, "model": self.name, "version": "0" * 12, "kind": "claim", "items": []})


def parse_claim(key: str) -> Claim | None:
    """The claim that has this key, or None for any other key."""
    match = _KEY.fullmatch(key)
    claim = match and Claim(match[1], ProducerId(int(match[2]), int(match[3])))
    return claim if claim and claim.key == key else None
