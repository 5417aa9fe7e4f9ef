"""A model as records (schemas/model-record.schema.json).

A part's key holds the version, so a publish that stops halfway overwrites nothing that is in use. The
manifest's key does not, so compaction keeps only the newest.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import orjson

from goalrec import InputError, Model
from goalrec.model_file import check_format, model_from_content

FORMAT = 1
MODEL_NAME = re.compile(r"[\w.-]{1,100}")
_TABLES = ("facts", "initial", "static", "actions", "conditional", "rules", "action_counts", "priors", "implied")
_MANIFEST = "manifest"


def manifest_key(name: str) -> str:
    return f"{name}/{_MANIFEST}"


def to_records(name: str, model: Model, chunk_bytes: int) -> list[tuple[str, bytes]]:
    """The parts, then the manifest."""
    content = model.content()
    parts = {table: list(_chunks(content.pop(table), chunk_bytes)) for table in _TABLES if table in content}
    parts["goals"] = [[piece] for goal in content.pop("goals") for piece in _goal_pieces(goal, chunk_bytes)]
    common = {"format": FORMAT, "model": name, "version": model.version}
    records = [
        (_part_key(name, model.version, kind, index), orjson.dumps({**common, "kind": kind, "items": items}))
        for kind, chunks in parts.items()
        for index, items in enumerate(chunks)
    ]
    counts = {kind: len(chunks) for kind, chunks in parts.items()}
    return [*records, (manifest_key(name), orjson.dumps({**common, "kind": _MANIFEST, "parts": counts, **content}))]


def part_keys(name: str, version: str, available: Mapping[str, bytes]) -> list[str]:
    return [key for key in available if key.startswith(f"{name}/{version}/")]


def from_records(name: str, records: Mapping[str, bytes]) -> Model:
    """The version that the manifest names. Raises InputError unless all of it is there and its hash is right."""
    place = f"model '{name}'"
    try:
        content = orjson.loads(records[manifest_key(name)])
        check_format(content["format"], FORMAT, place)
        for kind, count in content["parts"].items():
            content[kind] = []
            for index in range(count):
                key = _part_key(name, content["version"], kind, index)
                if key not in records:
                    raise InputError(f"{place}: record {key} is missing. Publish the model again")
                content[kind] += orjson.loads(records[key])["items"]
        content["goals"] = _whole_goals(content["goals"])
        return model_from_content(content, content["version"], place)
    except (ValueError, LookupError, TypeError, AttributeError):
        raise InputError(f"{place}: its records are damaged. Publish the model again") from None


def manifest_version(manifest: bytes | None) -> str | None:
    try:
        return str(orjson.loads(manifest or b"")["version"])
    except (ValueError, LookupError, TypeError):
        return None


def _part_key(name: str, version: str, kind: str, index: int) -> str:
    return f"{name}/{version}/{kind}/{index}"


def _goal_pieces(goal: dict[str, Any], limit: int) -> list[dict[str, Any]]:
    """The goal as it is, unless its vector alone is too large for a record."""
    if len(orjson.dumps(goal)) <= limit or not goal["facts"]:
        return [goal]
    runs = _chunks(list(zip(goal["facts"], goal["counts"], strict=True)), limit)
    return [goal | dict(zip(("facts", "counts"), zip(*run, strict=True), strict=True)) for run in runs]


def _whole_goals(pieces: list[dict[str, Any]]) -> list[dict[str, Any]]:
    goals: dict[str, dict[str, Any]] = {}
    for piece in pieces:
        goal = goals.setdefault(piece["name"], piece)
        if goal is not piece:
            goal["facts"] += piece["facts"]
            goal["counts"] += piece["counts"]
    return list(goals.values())


def _chunks(items: Sequence[Any], limit: int) -> Iterator[Sequence[Any]]:
    start = size = 0
    for index, item in enumerate(items):
        length = len(orjson.dumps(item)) + 1
        if size + length > limit and index > start:
            yield items[start:index]
            start, size = index, 0
        size += length
    yield items[start:]
