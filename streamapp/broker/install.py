"""Finding Java, and fetching Kafka's jars with Maven into the user's cache."""

import fcntl
import logging
import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from platformdirs import user_cache_path

from streamapp.errors import ServiceError

log = logging.getLogger(__name__)

# Not later ones: 4.3.0 to 4.4.0 can lose a commit (KAFKA-20734). tests/kafka/test_kept_commits.py tells if one does.
KAFKA_VERSION = "4.2.2"
_JAVA_VERSION = 17
_COPY_DEPENDENCIES = "org.apache.maven.plugins:maven-dependency-plugin:3.6.1:copy-dependencies"
_POM = f"""\
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>goalstream</groupId><artifactId>broker</artifactId><version>1</version>
  <dependencies>
    <dependency>
      <groupId>org.apache.kafka</groupId><artifactId>kafka_2.13</artifactId><version>{KAFKA_VERSION}</version>
    </dependency>
    <dependency>
      <groupId>org.slf4j</groupId><artifactId>slf4j-simple</artifactId><version>1.7.36</version>
    </dependency>
  </dependencies>
</project>
"""


class MissingToolError(ServiceError):
    """Java or Maven has to be installed first."""


def find_java() -> str:
    """The path of a Java that is recent enough. Raises MissingToolError otherwise."""
    advice = "Install it (Debian or Ubuntu: apt install openjdk-17-jre-headless; macOS: brew install openjdk)"
    home = os.environ.get("JAVA_HOME")
    java = (home and shutil.which("java", path=os.path.join(home, "bin"))) or shutil.which("java")
    if not java:
        raise MissingToolError(f"Kafka needs Java {_JAVA_VERSION} or later, and no java was found. {advice}")
    version = re.search(r'version "(?:1\.)?(\d+)', run_tool([java, "-version"]).stdout)
    if version is None or int(version[1]) < _JAVA_VERSION:
        found = f"is Java {version[1]}" if version else "does not run"
        raise MissingToolError(f"Kafka needs Java {_JAVA_VERSION} or later, and {java} {found}. {advice}")
    return java


def kafka_classpath() -> str:
    """The class path of Kafka's jars. The first call fetches them with Maven."""
    jars = user_cache_path("goalstream") / f"kafka-{KAFKA_VERSION}"
    if not jars.is_dir():
        jars.parent.mkdir(parents=True, exist_ok=True)
        # One at a time, since two runs of Maven can spoil each other's downloads.
        with (jars.parent / "fetch.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not jars.is_dir():
                _fetch(jars)
    return str(jars / "*")


def run_tool(command: list[str], cwd: str | None = None) -> subprocess.CompletedProcess[str]:
    """Runs a program to its end, with all its output as `stdout`."""
    return subprocess.run(
        command, cwd=cwd, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, errors="replace"
    )


def _fetch(jars: Path) -> None:
    maven = shutil.which("mvn")
    if maven is None:
        raise MissingToolError(
            "Maven is needed once, to fetch Kafka, and no mvn was found."
            " Install it (Debian or Ubuntu: apt install maven; macOS: brew install maven)"
        )
    log.info("fetching Apache Kafka %s with Maven into %s", KAFKA_VERSION, jars)
    # Renamed into place when whole, so an interrupted fetch is never mistaken for the cache.
    with tempfile.TemporaryDirectory(dir=jars.parent) as work:
        Path(work, "pom.xml").write_text(_POM)
        done = run_tool(
            [maven, "-B", "-q", _COPY_DEPENDENCIES, "-DincludeScope=runtime", "-DoutputDirectory=jars"], work
        )
        if done.returncode:
            lines = done.stdout.strip().splitlines() or ["it printed nothing"]
            cause = next((line.partition("[ERROR]")[2] for line in lines if "[ERROR]" in line), lines[0])
            raise ServiceError(f"Maven could not fetch Kafka {KAFKA_VERSION}: {cause.strip()}")
        Path(work, "jars").rename(jars)
