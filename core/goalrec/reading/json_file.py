"""JSON files, in any encoding that the other readers take."""

import json
from typing import Any

from goalrec.errors import InputError, excerpt
from goalrec.reading.text import Document


def read_json(document: Document) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members: dict[str, Any] = {}
        for key, value in pairs:
            if key in members:
                raise InputError(f"{document.name}: '{excerpt(key)}' is listed twice")
            members[key] = value
        return members

    try:
        # Not orjson, which silently keeps the last of two equal keys.
        return json.loads("\n".join(line for _, line in document.lines()), object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(f"{document.name}:{error.lineno}: not valid JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{document.name}: the JSON is nested too deeply or has too long a number") from None
