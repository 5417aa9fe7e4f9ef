"""Reading a result off the goals topic, where anyone may have written anything."""

from typing import Any

import orjson

_NUMBERS = frozenset({int, float})
_TEXT = frozenset({str})


def parse_result(value: bytes | None) -> dict[str, Any] | None:
    """The result in a record's value, or None if a field that we read is not as schemas/result.schema.json has it."""
    try:
        result: dict[str, Any] = orjson.loads(value or b"")
        goals, scores, source = result["goals"], result["scores"], result["source"]
        facts = result.get("new_facts", [])
        if (
            type(result["agent"]) is type(result["model"]) is type(result["version"]) is str
            and type(result["step"]) is type(source["partition"]) is type(source["offset"]) is int
            and type(goals) is type(facts) is list
            and type(result.get("action", "")) is str
            and 0 <= result["step"] < 2**32
            and goals
            and scores
            and _TEXT.issuperset(map(type, goals + facts))
            and _NUMBERS.issuperset(map(type, scores.values()))
            and _NUMBERS.issuperset(map(type, result.get("probabilities", {}).values()))
        ):
            return result
    except (ValueError, LookupError, TypeError, AttributeError):
        pass
    return None
