"""A model as records (schemas/model-record.schema.json).

A chunk's key holds the version, so a publish that stops halfway overwrites nothing that is in use. The
manifest's key does not, so compaction keeps only the newest.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import orjson

from goalrec import InputError
from goalrec.methods.registry import method_named
from goalrec.model.compiled import CompiledModel
from goalrec.model.content import model_from_content, stored_method

MODEL_NAME = re.compile(r"[\w.-]{1,100}")
_MANIFEST = "manifest"


def check_runs_on_workers(method: str) -> None:
    """Raises InputError for a method whose models are not for the models topic."""
    if reason := method_named(method).why_not_on_workers:
        raise InputError(f"the method '{method}' does not run on workers: {reason}")


def manifest_key(name: str) -> str:
    """The key of the record that says which version of the model is current, and how many chunks it has."""
    return f"{name}/{_MANIFEST}"


def to_records(name: str, model: CompiledModel, chunk_bytes: int) -> list[tuple[str, bytes]]:
    """The model's keys and values: each of its lists in chunks, and last the manifest, with all its other fields."""
    content = model.content()
    goals, tables = content.pop("goals"), [field for field, value in content.items() if isinstance(value, list | tuple)]
    parts = {table: list(_chunks(content.pop(table), chunk_bytes)) for table in tables}
    parts["goals"] = [[piece] for goal in goals for piece in _goal_pieces(goal, chunk_bytes)]
    common = {"format": model.part.format, "model": name, "version": model.version}
    records = [
        (_chunk_key(name, model.version, kind, index), orjson.dumps({**common, "kind": kind, "items": items}))
        for kind, chunks in parts.items()
        for index, items in enumerate(chunks)
    ]
    counts = {kind: len(chunks) for kind, chunks in parts.items()}
    return [*records, (manifest_key(name), orjson.dumps({**common, "kind": _MANIFEST, "parts": counts, **content}))]


def chunk_keys(name: str, version: str, available: Mapping[str, bytes]) -> list[str]:
    """Those of the available keys that belong to this version."""
    return [key for key in available if key.startswith(f"{name}/{version}/")]


def current_records(name: str, available: Mapping[str, bytes]) -> dict[str, bytes]:
    """The manifest and the available chunks of the version that it names, or nothing if there is no manifest."""
    manifest = manifest_key(name)
    if manifest not in available:
        return {}
    version = manifest_version(available[manifest])
    return {key: available[key] for key in (manifest, *(chunk_keys(name, version, available) if version else ()))}


def from_records(name: str, records: Mapping[str, bytes]) -> CompiledModel:
    """The model that the manifest names. Raises InputError unless all of it is there and its hash is right."""
    place = f"model '{name}'"
    try:
        content = orjson.loads(records[manifest_key(name)])
        check_runs_on_workers(stored_method(content, place).name)
        for kind, count in content["parts"].items():
            content[kind] = []
            for index in range(count):
                key = _chunk_key(name, content["version"], kind, index)
                if key not in records:
                    raise InputError(f"{place}: record {key} is missing. Publish the model again")
                content[kind] += orjson.loads(records[key])["items"]
        content["goals"] = _whole_goals(content["goals"])
        return model_from_content(content, place)
    except (ValueError, LookupError, TypeError, AttributeError):
        raise InputError(f"{place}: its records are damaged. Publish the model again") from None


def manifest_version(manifest: bytes | None) -> str | None:
    """The version that a manifest names, or None if there is no readable one."""
    return _manifest_field(manifest, "version")


def manifest_method(manifest: bytes | None) -> str | None:
    """The method that a manifest names, or None if there is no readable one."""
    return _manifest_field(manifest, "method")


def _manifest_field(manifest: bytes | None, field: str) -> str | None:
    try:
        return str(orjson.loads(manifest or b"")[field])
    except (ValueError, LookupError, TypeError):
        return None


def _chunk_key(name: str, version: str, kind: str, index: int) -> str:
    return f"{name}/{version}/{kind}/{index}"


def _goal_pieces(goal: dict[str, Any], limit: int) -> list[dict[str, Any]]:
    """The goal as it is, or if it is too large for one record, as several that each have a run of its columns."""
    columns = _columns(goal)
    if len(orjson.dumps(goal)) <= limit or not (rows := list(zip(*(goal[name] for name in columns), strict=True))):
        return [goal]
    return [goal | dict(zip(columns, zip(*run, strict=True), strict=True)) for run in _chunks(rows, limit)]


def _columns(goal: dict[str, Any]) -> list[str]:
    """The names of the lists that the method has added to a goal, which are of one length."""
    return [field for field, value in goal.items() if isinstance(value, list | tuple) and field != "literals"]


def _whole_goals(pieces: list[dict[str, Any]]) -> list[dict[str, Any]]:
    goals: dict[str, dict[str, Any]] = {}
    for piece in pieces:
        goal = goals.setdefault(piece["name"], piece)
        for column in _columns(goal) if goal is not piece else ():
            goal[column] += piece[column]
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
