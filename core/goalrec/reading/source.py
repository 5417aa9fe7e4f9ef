"""Finding the files of a recognition problem in a folder or an archive."""

import lzma
import tarfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from goalrec.errors import InputError
from goalrec.reading.text import Document, StrPath

# For each part, the file names that hold it, the preferred one first.
FILE_NAMES = {
    "domain": ("domain.pddl",),
    "problem": ("template.pddl", "problem.pddl"),
    "goals": ("hyps.dat",),
    "trace": ("obs.dat",),
    "true_goal": ("real_hyp.dat",),
}
_KNOWN = {name for names in FILE_NAMES.values() for name in names}


@dataclass(frozen=True)
class Source:
    domain: Document
    problem: Document
    goals: Document
    trace: Document | None = None
    true_goal: Document | None = None


def read_source(path: StrPath | None, given: Mapping[str, StrPath | None] | None = None) -> Source:
    """The problem at `path`. A file `given` for a part stands in for the one found there."""
    files = {} if path is None else _read_folder(Path(path)) if Path(path).is_dir() else _read_archive(path)
    parts = {part: files[name] for part, names in FILE_NAMES.items() for name in names[::-1] if name in files}
    parts |= {part: Document.read(file) for part, file in (given or {}).items() if file is not None}
    for part in ("domain", "problem", "goals"):
        if part in parts:
            continue
        if path is None:
            raise InputError(f"no {part} file is given. Give a source, or domain, problem and goals files")
        raise InputError(f"{path}: it has no {' or '.join(FILE_NAMES[part])}")
    return Source(**parts)


def _read_folder(folder: Path) -> dict[str, Document]:
    try:
        entries = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"{folder}: cannot read it: {error.strerror}") from None
    return {entry.name.lower(): Document.read(entry) for entry in entries if entry.name.lower() in _KNOWN}


def _read_archive(path: StrPath) -> dict[str, Document]:
    files: dict[str, Document] = {}
    try:
        with tarfile.open(path) as archive:
            for member in archive:
                name = PurePosixPath(member.name).name.lower()
                if name not in _KNOWN or not member.isfile():
                    continue
                if name in files:
                    raise InputError(f"{path}: it holds more than one {name}. Pack one problem per archive")
                if content := archive.extractfile(member):
                    files[name] = Document(f"{path}/{name}", content.read())
    except (tarfile.TarError, EOFError, OSError, zlib.error, lzma.LZMAError) as error:
        if isinstance(error, OSError) and error.strerror:
            raise InputError(f"{path}: cannot read it: {error.strerror}") from None
        raise InputError(f"{path}: not a problem folder, a model file or a complete .tar.bz2 archive") from None
    return files
