"""The model file (schemas/model-file.schema.json)."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import orjson

from goalrec.errors import InputError
from goalrec.limits import DEFAULT_LIMITS, Limits
from goalrec.methods import fpv, landmarks
from goalrec.model import SCORERS, GoalVector, Model
from goalrec.reading.json_file import read_json
from goalrec.reading.text import Document, StrPath, opened
from goalrec.writing import write_whole

KIND = "goalstream-model"
FORMAT = 1
# A brace after any byte-order mark, padding of a wide encoding, or space.
_JSON_START = re.compile(rb"[\xef\xbb\xbf\xfe\xff\0\s]*\{")


def save_model(model: Model, path: StrPath) -> None:
    """Write the file whole or not at all."""
    data = orjson.dumps({"kind": KIND, "format": FORMAT, "version": model.version, **model.content()}) + b"\n"
    target = Path(path)
    try:
        if target.exists() and not target.is_file():
            target.write_bytes(data)  # A pipe or a device must not be replaced.
            return
        write_whole(target.resolve(), data)
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror}") from None


def is_model_file(path: StrPath) -> bool:
    """Whether the file is meant as a model, whole or not."""
    if not os.path.isfile(path):
        return False  # What is read from a pipe is gone.
    with opened(path) as file:
        return _JSON_START.match(file.read(256)) is not None


def load_model(path: StrPath, *, limits: Limits = DEFAULT_LIMITS) -> Model:
    return read_model(Document.read(path, limits, "max_unpacked_bytes"))


def read_model(document: Document) -> Model:
    try:
        stored = read_json(document)
    except InputError as error:
        raise InputError(f"{error}. If this is a model file, it is truncated or damaged") from None
    if not isinstance(stored, dict) or stored.get("kind") != KIND:
        raise InputError(f"{document.name}: not a goalstream model file")
    check_format(stored.get("format"), FORMAT, document.name)
    return model_from_content(stored, stored.get("version"), document.name)


def check_format(found: object, supported: int, place: str) -> None:
    if not isinstance(found, int):
        raise InputError(f"{place}: it is damaged: its format is not a whole number")
    if found != supported:
        raise InputError(
            f"{place}: its format is {found!r}, and this release reads format {supported}. Upgrade goalstream"
        )


def model_from_content(content: Mapping[str, Any], version: object, place: str) -> Model:
    """The inverse of `Model.content`, checked against the hash that was stored with it."""
    try:
        model = Model(
            domain=content["domain"],
            method=content["method"],
            origin=content["origin"],
            scale=content["scale"],
            facts=tuple(content["facts"]),
            initial=tuple(content["initial"]),
            static=tuple(content["static"]),
            actions={name: tuple(adds) for name, adds in content["actions"]},
            vectors=tuple(
                GoalVector(goal["name"], tuple(goal["literals"]), tuple(goal["facts"]), tuple(goal["counts"]))
                for goal in content["goals"]
            ),
            conditional={
                name: tuple((tuple(condition), tuple(adds)) for condition, adds in effects)
                for name, effects in content.get("conditional", ())
            },
            rules=tuple(tuple(map(tuple, alternatives)) for alternatives in content.get("rules", ())),
            action_counts={name: tuple((g, n) for g, n in row) for name, row in content.get("action_counts", ())},
            priors=tuple(content.get("priors", ())),
            parameters=content.get("parameters", {}),
            implied={fact: tuple(earlier) for fact, earlier in content.get("implied", ())},
        )
        if model.version != version:
            raise InputError(f"{place}: the model was altered: its content does not match its version")
        if model.method not in SCORERS:
            raise InputError(f"{place}: this release has no method '{model.method}'. Upgrade goalstream")
        if not _is_consistent(model):
            raise ValueError
        _ = model.scorer  # Built now, so that a fault shows here and not at the first observation.
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError):
        raise InputError(f"{place}: the model is damaged: a part is missing or has the wrong shape") from None
    return model


def _is_consistent(model: Model) -> bool:
    """A right hash shows that a model is as it was written, and not that goalstream wrote it."""

    def within(lists: Iterable[Sequence[int]], end: int) -> bool:
        return all(type(number) is int and 0 <= number < end for numbers in lists for number in numbers)

    effects = [effect for effects in model.conditional.values() for effect in effects]
    facts = [model.initial, *model.actions.values(), *(v.facts for v in model.vectors), *(adds for _, adds in effects)]
    conditions = [*(condition for condition, _ in effects), *chain(*model.rules)]
    texts = [model.domain, *model.facts, *model.static, *model.actions, *model.goals, *chain(*model.goals.values())]
    return (
        within([[model.scale - 1]], landmarks.SCALE if model.method == "landmarks" else fpv.MAX_SCALE)
        and within([list(model.implied), *model.implied.values()], len(model.facts))
        and within(([goal for goal, _ in row] for row in model.action_counts.values()), len(model.vectors))
        and within(([count for _, count in row] for row in model.action_counts.values()), model.scale + 1)
        and len(model.priors) in (0, len(model.vectors))
        and all(0 < prior <= 1 for prior in model.priors)
        and all(1e-6 <= value <= 100 for value in model.parameters.values())
        and within(facts, len(model.facts))
        and within(conditions, len(model.facts) + len(model.rules))
        and within((vector.counts for vector in model.vectors), model.scale + 1)
        and all(isinstance(text, str) for text in texts)
        and all(len(vector.facts) == len(vector.counts) for vector in model.vectors)
        and all(len(set(table)) == len(table) for table in (model.facts, model.initial))
        and 0 < len(model.goals) == len(model.vectors)
        and model.conditional.keys() <= model.actions.keys()
        and isinstance(model.origin, dict)
    )
