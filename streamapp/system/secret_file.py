"""Files that hold one secret."""

from goalrec import InputError, Limits


def read_secret(path: str) -> str:
    """The one line of the file. Raises InputError, which quotes none of it."""
    from goalrec.reading.text import Document

    lines = [line for _, line in Document.read(path, Limits()).lines() if line]
    if len(lines) != 1:
        raise InputError(f"{path}: expected one line with the secret, found {len(lines)}")
    return lines[0]
