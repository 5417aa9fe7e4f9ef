"""The released goalstream, installed from git into an environment of its own."""

import fcntl
import json
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from tests.support import ROOT, environment, goalstream

COMMIT = "f8cdb07"


class MissingCommitError(Exception):
    """This checkout does not have the release's commit, as a shallow clone or an unpacked archive does not."""


@dataclass(frozen=True)
class Installation:
    """One installed goalstream: the release, or the code under test."""

    python: Path

    @property
    def program(self):
        return (str(self.python.with_name("goalstream")),)

    def run(self, *arguments, **options):
        return goalstream(*arguments, program=self.program, **options)

    def script(self, name, given=None):
        """Runs a script of this folder, which takes and prints JSON. Nothing of this checkout is on its path."""
        command = [self.python, "-I", Path(__file__).with_name(name)]
        return json.loads(_output(*command, stdin=json.dumps(given).encode()))


TODAY = Installation(Path(sys.executable))


def install_release(folder, commit=COMMIT):
    """Installs it under `folder` with the versions that it pinned, unless another process has done so."""
    source, python, finished = folder / "source", folder / "environment" / "bin" / "python", folder / "finished"
    folder.mkdir(exist_ok=True)
    with open(folder / "lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not finished.exists():
            archive = _archive(commit)
            source.mkdir(exist_ok=True)
            _output("tar", "-x", "-C", source, stdin=archive)
            _output(sys.executable, "-m", "venv", folder / "environment")
            pinned = ("-c", source / "constraints.txt")
            _output(python, "-m", "pip", "install", "--no-compile", *pinned, f"{source}[plans]")
            finished.touch()
    return Installation(python)


def _archive(commit):
    try:
        return subprocess.run(["git", "-C", ROOT, "archive", commit], capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        raise MissingCommitError(f"needs git, and a clone with the commit {commit}: git fetch --unshallow") from None


def _output(*command, stdin=b""):
    done = subprocess.run(list(map(os.fspath, command)), input=stdin, capture_output=True, env=environment())
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout
