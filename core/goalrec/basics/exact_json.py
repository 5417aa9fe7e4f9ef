"""Reading JSON whose numbers are to be written again unchanged.

orjson reads an integer beyond 64 bits as a float, rounds a long decimal, and refuses 1e400. Here such a number becomes
an `orjson.Fragment`, which holds its text and which `orjson.dumps` writes as it is. What is not JSON raises
`json.JSONDecodeError`.
"""

import json
import re
from collections.abc import Callable
from functools import cache
from typing import Any, NoReturn

import orjson

# Fewer digits than this, with an exponent of at most two digits, survive being a float.
_MAY_BE_INEXACT = re.compile(rb"[0-9](?:[0-9.]{15}|[eE][+-]?[0-9]{3})")
_LONGEST_PLAIN_INTEGER = 18
_BACKSLASH = ord("\\")
_OVERFLOW = "number is infinity"


def may_be_rounded(data: bytes) -> bool:
    """Whether any number in the bytes may be one that orjson changes."""
    return _MAY_BE_INEXACT.search(data) is not None


def loads(data: bytes) -> Any:
    """The value in the bytes, with every number exact. Several times slower than orjson."""
    return _loads(data, _decimal)


def loads_refused(data: bytes, error: orjson.JSONDecodeError) -> Any:
    """The value in bytes on which orjson has raised, if only a number's size was at fault. Else raises."""
    if not error.msg.startswith(_OVERFLOW):
        raise error
    try:
        value = loads(data)
        orjson.dumps(value)  # Python's reader lets half of a surrogate pair through.
    except (UnicodeDecodeError, orjson.JSONEncodeError) as fault:
        raise json.JSONDecodeError(str(fault), "", 0) from None
    return value


def exact_member(data: bytes, name: str) -> Any:
    """The number under `name` in the object that the bytes are known to hold, without parsing them if possible."""
    found = _numbers_under(name)(data)
    # An escape could hide the name, and a second match could be that of an inner object.
    if len(found) == 1 and (_BACKSLASH not in data or b"\\u" not in data):
        return orjson.Fragment(found[0])
    return _loads(data, orjson.Fragment)[name]


@cache
def _numbers_under(name: str) -> Callable[[bytes], list[bytes]]:
    return re.compile(rb'"%b"[ :\t\r\n]*+([-+.0-9eE]++)' % re.escape(name).encode()).findall


def _loads(data: bytes, decimal: Callable[[str], Any]) -> Any:
    try:
        return json.loads(data.decode(), parse_int=_integer, parse_float=decimal, parse_constant=_refuse)
    except RecursionError:
        raise json.JSONDecodeError("it is nested too deeply", "", 0) from None


def _decimal(text: str) -> float | orjson.Fragment:
    return orjson.Fragment(text) if may_be_rounded(text.encode()) else float(text)


def _integer(text: str) -> int | orjson.Fragment:
    return int(text) if len(text) <= _LONGEST_PLAIN_INTEGER else orjson.Fragment(text)


def _refuse(constant: str) -> NoReturn:
    raise json.JSONDecodeError(f"{constant} is not a number", "", 0)
