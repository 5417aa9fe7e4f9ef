"""The one place where bytes become lines of text."""

import codecs
import io
import logging
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from goalrec.errors import InputError

log = logging.getLogger(__name__)

StrPath = str | os.PathLike[str]

_UNDECODED = re.compile("[\udc80-\udcff]")
# Byte-order marks (also where files were joined), zero-width spaces and the DOS end-of-file mark.
_INVISIBLE = re.compile("[\ufeff\u200b\u2060\x1a]")


@dataclass(frozen=True)
class Document:
    """A file's content, under the name that errors call it by."""

    name: str
    data: bytes

    @classmethod
    def read(cls, path: StrPath) -> "Document":
        try:
            return cls(os.fspath(path), Path(path).read_bytes())
        except OSError as error:
            raise InputError(f"{os.fspath(path)}: cannot read it: {error.strerror}") from None

    def lines(self) -> Iterator[tuple[int, str]]:
        return numbered_lines(io.BufferedReader(io.BytesIO(self.data)), self.name)


def numbered_lines(stream: io.BufferedReader, name: str) -> Iterator[tuple[int, str]]:
    """Each line as soon as it has arrived, without its line end."""
    encoding = _encoding(stream.peek(4)[:4])
    errors = "surrogateescape" if encoding == "utf-8" else "replace"
    warned = False
    for number, line in enumerate(io.TextIOWrapper(stream, encoding, errors), start=1):
        if "\0" in line:
            raise InputError(f"{name}:{number}: this is binary data, not text")
        if _UNDECODED.search(line):
            if not warned and _UNDECODED.search(line.partition(";")[0]):
                log.warning("%s:%d: not UTF-8, so it is read as Windows-1252", name, number)
                warned = True
            line = line.encode(errors="surrogateescape").decode("cp1252", errors="replace")
        yield number, _INVISIBLE.sub("", line).rstrip("\n")


def without_comment(line: str) -> str:
    """A line of a goal list or trace, where `;` starts a comment anywhere and `#` at the start."""
    text = line.partition(";")[0].strip()
    return "" if text.startswith("#") else text


def _encoding(start: bytes) -> str:
    if start in (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE):
        return "utf-32"
    if start[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
        return "utf-16"
    if len(start) == 4:
        if not any(start[1::2]) and all(start[::2]):
            return "utf-16-le"
        if not any(start[::2]) and all(start[1::2]):
            return "utf-16-be"
    return "utf-8"
