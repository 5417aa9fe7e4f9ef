"""Finding labelled problems, and telling their domain and observation level from where they lie."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from goalrec.basics.errors import InputError
from goalrec.reading.source import FILE_NAMES
from goalrec.reading.text import StrPath

_ARCHIVE_ENDINGS = (".tar.bz2", ".tbz2", ".tar.gz", ".tgz", ".tar.xz", ".tar", ".zip")
_NOISY_ENDING = "-noisy"
_LABEL_FILES = {*FILE_NAMES["trace"], *FILE_NAMES["true_goal"]}


class Level(NamedTuple):
    """How much of the agent's actions a benchmark's problems show, and whether spurious ones are mixed in."""

    noisy: bool
    observed: int | None
    """The percentage of actions observed, if the folder tells."""

    def __str__(self) -> str:
        text = "all problems" if self.observed is None else f"{self.observed}% observed"
        return f"{text}, noisy" if self.noisy else text


def find_problems(paths: Iterable[StrPath]) -> list[Path]:
    """Every archive and labelled problem folder at or below `paths`, each once."""
    found: dict[Path, Path] = {}
    for path in map(Path, paths):
        if not path.exists():
            raise InputError(f"{path}: no such file or folder")
        below = list(_below(path)) if path.is_dir() else [path]
        if not below:
            raise InputError(f"{path}: no labelled problems: no archive, and no folder with real_hyp.dat")
        for problem in below:
            found.setdefault(problem.resolve(), problem)
    return list(found.values())


def is_archive(name: str) -> bool:
    """Whether a file's name has the ending of an archive that we read."""
    return name.lower().endswith(_ARCHIVE_ENDINGS)


def classify(path: Path) -> tuple[str | None, Level]:
    """The domain and level of `DOMAIN[-noisy]/PERCENT/problem`. Elsewhere the path tells neither."""
    folder = Path(os.path.abspath(path)).parent
    if not folder.name.isdecimal() or int(folder.name) > 100:
        return None, Level(noisy=False, observed=None)
    domain = folder.parent.name
    return domain.removesuffix(_NOISY_ENDING), Level(domain.endswith(_NOISY_ENDING), int(folder.name))


def _below(top: Path) -> Iterator[Path]:
    visited = set()
    for folder, subfolders, files in os.walk(top, followlinks=True):
        if os.path.realpath(folder) in visited:
            subfolders.clear()
            continue
        visited.add(os.path.realpath(folder))
        subfolders[:] = sorted(name for name in subfolders if not name.startswith((".", "__MACOSX")))
        if _LABEL_FILES.intersection(name.lower() for name in files):
            yield Path(folder)
        for name in sorted(files):
            if is_archive(name) and not name.startswith("."):
                yield Path(folder, name)
