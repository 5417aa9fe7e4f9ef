import pytest

from streamapp.ports import free_port
from tests.support import COURIER, goalstream


@pytest.mark.parametrize(
    ("tools", "message"),
    [
        ({}, "needs Java 17 or later, and no java was found. Install it"),
        ({"java": "echo 'java version \"1.8.0_402\"'"}, "is Java 8. Install it"),
        ({"java": "echo 'openjdk version \"21\"'"}, "no mvn was found. Install it"),
        ({"java": "echo 'openjdk version \"21\"'", "mvn": "echo '[ERROR] offline'; exit 1"}, "not fetch Kafka 4"),
    ],
    ids=["no java", "old java", "no maven", "maven fails"],
)
def test_the_broker_says_what_to_install(tmp_path, tools, message):
    for name, script in tools.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    variables = {"JAVA_HOME": ""} | dict.fromkeys(("PATH", "HOME", "XDG_CACHE_HOME"), str(tmp_path))
    done = goalstream("broker", "--port", free_port(), "--data", tmp_path / "data", env=variables, code=1)
    assert message in done.stderr
    assert not list(tmp_path.rglob("kafka-*"))


@pytest.mark.parametrize(
    "command",
    [
        ("publish", COURIER, "--name", "c"),
        ("worker",),
        ("send",),
        ("watch",),
        ("models",),
        ("dead-letters",),
        ("reprocess",),
    ],
)
def test_a_command_with_no_broker_says_how_to_get_one(command):
    address = f"127.0.0.1:{free_port()}"
    done = goalstream(*command, "--brokers", address, "--wait", 0, code=1)
    assert done.stderr == (
        f"error: no Kafka broker answers at {address}. Check --brokers, or start one with: goalstream broker\n"
    )
