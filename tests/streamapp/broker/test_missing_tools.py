import pytest

from streamapp.broker.install import KAFKA_VERSION
from streamapp.system.ports import free_port
from tests.support import COURIER, goalstream


def broker_error(folder, tools):
    """With these scripts as the only programs, and the folder as home and cache."""
    for name, script in tools.items():
        (folder / name).write_text(f"#!/bin/sh\n{script}\n")
        (folder / name).chmod(0o755)
    variables = {"JAVA_HOME": ""} | dict.fromkeys(("PATH", "HOME", "XDG_CACHE_HOME"), str(folder))
    return goalstream("broker", "--port", free_port(), "--data", folder / "data", env=variables, code=1).stderr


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
    assert message in broker_error(tmp_path, tools)
    assert not list(tmp_path.rglob("kafka-*"))


def test_the_broker_names_a_data_folder_from_a_later_kafka(tmp_path):
    (tmp_path / "goalstream" / f"kafka-{KAFKA_VERSION}").mkdir(parents=True)
    # What 4.2.2 prints on a folder from 4.3.1 or 4.4.0.
    failure = "org.apache.kafka.server.common.serialization.MetadataParseException: Failed to deserialize record"
    error = broker_error(tmp_path, {"java": f"echo 'openjdk version \"21\"'; echo {failure}"})
    assert f"{tmp_path / 'data'} is damaged, or from a Kafka later than {KAFKA_VERSION}" in error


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
