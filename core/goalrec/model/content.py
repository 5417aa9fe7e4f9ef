"""From stored content back to a model, with the checks that model files and model records share."""

from collections.abc import Mapping
from itertools import chain
from typing import Any

from goalrec.basics.errors import InputError, excerpt
from goalrec.methods.contract import Method
from goalrec.methods.registry import METHODS
from goalrec.model.compiled import CompiledModel


def check_format(found: object, newest: int, place: str) -> None:
    """Raises InputError unless a stored format number is one that this release reads."""
    if not isinstance(found, int) or found < 1:
        raise InputError(f"{place}: it is damaged: its format is not a whole number from 1")
    if found > newest:
        raise InputError(
            f"{place}: its format is {found!r}, and this release reads up to format {newest}. Upgrade goalstream"
        )


def stored_method(stored: Mapping[str, Any], place: str) -> Method:
    """The method of a model file or manifest. Raises InputError unless this release has it and reads its format."""
    name = stored.get("method")
    method = METHODS.get(name) if isinstance(name, str) else None
    if method is None and isinstance(name, str):
        raise InputError(f"{place}: this release has no method '{excerpt(name)}'. Upgrade goalstream")
    check_format(stored.get("format"), (method or Method).newest_format, place)
    if method is None:
        raise _damaged(place)
    return method


def model_from_content(stored: Mapping[str, Any], place: str) -> CompiledModel:
    """The inverse of `CompiledModel.content`. `stored` also has the format, and the version to check it against."""
    method = stored_method(stored, place)
    try:
        goals = {goal["name"]: tuple(goal["literals"]) for goal in stored["goals"]}
        model = CompiledModel(stored["domain"], method.name, stored["origin"], goals, method.load(stored))
        if model.version != stored.get("version"):
            raise InputError(f"{place}: the model was altered: its content does not match its version")
        # A right hash shows that a model is as it was written, and not that goalstream wrote it.
        texts = [model.domain, *goals, *chain(*goals.values())]
        if not (goals and isinstance(model.origin, dict) and all(isinstance(text, str) for text in texts)):
            raise ValueError
        _ = model.scorer  # Built now, so that a fault shows here and not at the first observation.
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError):
        raise _damaged(place) from None
    return model


def _damaged(place: str) -> InputError:
    return InputError(f"{place}: the model is damaged: a part is missing or has the wrong shape")
