"""Building the Kafka Streams rival in `streams/` with Maven, into the user's cache."""

import hashlib
import os
import shutil
import tempfile
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

from streamapp.broker.install import MissingToolError, run_tool
from streamapp.errors import ServiceError

_PROJECT = Path(__file__).with_name("streams")
_GOALS = (
    "org.apache.maven.plugins:maven-compiler-plugin:3.13.0:compile",
    "org.apache.maven.plugins:maven-dependency-plugin:3.6.1:copy-dependencies",
)


@cache
def streams_classpath() -> str:
    """The rival's class path. It is built again whenever its sources have changed."""
    sources = [_PROJECT / "pom.xml", *sorted(_PROJECT.glob("src/**/*.java"))]
    digest = hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()[:12]
    built = user_cache_path("goalstream") / f"streams-rival-{digest}"
    if not built.is_dir():
        _build(built)
    return os.pathsep.join((str(built / "classes"), str(built / "dependency" / "*")))


def _build(built: Path) -> None:
    if not (maven := shutil.which("mvn")):
        raise MissingToolError("Maven and a JDK are needed to build the Kafka Streams rival, and no mvn was found")
    built.parent.mkdir(parents=True, exist_ok=True)
    # Renamed into place when whole, so an interrupted build is never mistaken for the cache.
    with tempfile.TemporaryDirectory(dir=built.parent) as work:
        shutil.copytree(_PROJECT, work, dirs_exist_ok=True, ignore=shutil.ignore_patterns("target"))
        done = run_tool([maven, "-B", "-q", *_GOALS], work)
        if done.returncode:
            raise ServiceError(f"Maven could not build {_PROJECT}:\n{done.stdout}")
        if not built.is_dir():  # Another run may have been faster.
            Path(work, "target").rename(built)
