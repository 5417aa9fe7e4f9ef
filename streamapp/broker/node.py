"""Running one KRaft node, broker and controller at once, on loopback."""

import base64
import fcntl
import json
import subprocess
import time
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from goalrec import InputError
from streamapp.broker.install import KAFKA_VERSION, find_java, kafka_classpath, run_tool
from streamapp.errors import ServiceError
from streamapp.system.children import running
from streamapp.system.ports import LOOPBACK, check_port_is_free, free_port

_START_TIMEOUT = 120
_STARTED = "Kafka Server started"


@contextmanager
def running_broker(
    port: int, data: Path, config: Mapping[str, str] | None = None, cluster: uuid.UUID | None = None
) -> Iterator[subprocess.Popen[bytes]]:
    """Runs a Kafka node until the block ends, and yields its process once clients can connect.

    `config` adds to its properties, and `cluster` is the shared id for one node of several.
    """
    java = [find_java(), "-Xmx1g", "-Dorg.slf4j.simpleLogger.showDateTime=true", "-cp", kafka_classpath()]
    check_port_is_free(port, "--port")
    with _locked(data):
        properties, log = data / "server.properties", data / "broker.log"
        settings = {**_properties(port, data), **(config or {})}
        # A JSON string has the escapes of a Java properties file, which is not read as UTF-8.
        properties.write_text("".join(f"{key}={json.dumps(value)[1:-1]}\n" for key, value in settings.items()))
        if not (data / "logs" / "meta.properties").exists():
            _format(java, properties, cluster or uuid.uuid4())
        with running([*java, "kafka.Kafka", str(properties)], log) as process:
            _wait_until_started(process, log)
            yield process


def _properties(port: int, data: Path) -> dict[str, str]:
    controller = f"{LOOPBACK}:{free_port()}"
    return {
        "process.roles": "broker,controller",
        "node.id": "1",
        "controller.quorum.voters": f"1@{controller}",
        "controller.listener.names": "CONTROLLER",
        "listeners": f"PLAINTEXT://{LOOPBACK}:{port},CONTROLLER://{controller}",
        "advertised.listeners": f"PLAINTEXT://{LOOPBACK}:{port}",
        "log.dirs": str(data.resolve() / "logs"),
        # A misspelt topic should be an error, and not a new topic with one partition.
        "auto.create.topics.enable": "false",
        "group.initial.rebalance.delay.ms": "0",
        "offsets.topic.num.partitions": "4",
        "offsets.topic.replication.factor": "1",
        "transaction.state.log.num.partitions": "4",
        "transaction.state.log.replication.factor": "1",
        "transaction.state.log.min.isr": "1",
        "log.cleaner.dedupe.buffer.size": str(32 * 2**20),
    }


@contextmanager
def _locked(data: Path) -> Iterator[None]:
    if "," in str(data.resolve()):
        raise InputError(f"{data.resolve()}: Kafka cannot use a path with a comma. Choose another --data")
    try:
        data.mkdir(parents=True, exist_ok=True)
        lock = (data / "goalstream.lock").open("w")
    except OSError as error:
        raise InputError(f"{data}: cannot keep Kafka's data there: {error.strerror}") from None
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise ServiceError(f"{data} is in use by another broker. Stop it, or choose another --data") from None
        yield


def _format(java: list[str], properties: Path, cluster: uuid.UUID) -> None:
    name = base64.urlsafe_b64encode(cluster.bytes).decode().rstrip("=")
    done = run_tool([*java, "kafka.tools.StorageTool", "format", f"--cluster-id={name}", "-c", str(properties)])
    if done.returncode:
        raise ServiceError(f"Kafka could not prepare {properties.parent}: {_cause(done.stdout)}")


def _wait_until_started(process: subprocess.Popen[bytes], log: Path) -> None:
    deadline = time.monotonic() + _START_TIMEOUT
    while _STARTED not in (text := log.read_text(errors="replace")):
        if process.poll() is not None or time.monotonic() > deadline:
            cause = _cause(text)
            if "MetadataParseException" in cause:
                cause = f"{log.parent} is damaged, or from a Kafka later than {KAFKA_VERSION}. Choose another --data"
            raise ServiceError(f"Kafka did not start: {cause}. Its log is {log}")
        time.sleep(0.1)


def _cause(output: str) -> str:
    lines = [line for line in output.splitlines() if line and not line[0].isspace()]
    return next((line for line in lines if "Exception" in line), lines[-1] if lines else "it printed nothing")
