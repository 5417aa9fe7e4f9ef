"""The topics on three brokers that create whatever a client asks about, and that have a policy."""

import shlex
import subprocess
from pathlib import Path

import pytest
from aiokafka.admin import NewPartitions, NewTopic
from confluent_kafka import Producer

from streamapp.broker import node
from streamapp.broker.install import kafka_classpath
from tests.kafka.cluster import Cluster
from tests.kafka.nodes import IMPATIENT, Nodes
from tests.kafka.test_doctor import faults
from tests.support import COURIER, MOVE, PICK, assert_courier_results, eventually, require_programs

NAMES = ("observations", "goals", "agents-changelog", "dead-letters", "models")
ROOMY = str(8 * 2**20)
BROKERS = IMPATIENT | {
    "auto.create.topics.enable": "true",
    "min.insync.replicas": "1",
    "create.topic.policy.class.name": "Policy",
    "alter.config.policy.class.name": "Policy",
}


@pytest.fixture(scope="module")
def nodes(kafka_installed, tmp_path_factory):
    require_programs("javac")
    folder, source = tmp_path_factory.mktemp("nodes"), Path(__file__).with_name("policy") / "Policy.java"
    subprocess.run(["javac", "-proc:none", "-cp", kafka_classpath(), "-d", folder / "policy", source], check=True)
    with pytest.MonkeyPatch.context() as patch, Nodes(3, folder, config=BROKERS) as nodes:
        patch.setattr(node, "kafka_classpath", lambda: f"{kafka_classpath()}:{folder / 'policy'}")
        nodes.start()
        yield nodes


@pytest.fixture(scope="module")
def stopped():
    """The nodes that a test has left for the next one to start."""
    return []


@pytest.fixture
def cluster(nodes, stopped, tmp_path):
    while stopped:
        nodes.start(stopped.pop())
    with Cluster(nodes.address, tmp_path) as cluster:
        eventually(lambda: len(cluster.admin(lambda admin: admin.describe_cluster())["brokers"]) == 3, "all brokers")
        yield cluster


def under_policy(cluster, rule):
    cluster.prefix = cluster.variables["GOALSTREAM_PREFIX"] = f"{rule}-{cluster.prefix}"


def existing(cluster):
    listed = cluster.admin(lambda admin: admin.list_topics())
    return {name for name in NAMES if cluster.topic(name) in listed}


def ask_about(cluster, *names):
    """As another team's client does when it starts, which has the brokers create the topics."""
    client = Producer({"bootstrap.servers": cluster.brokers})
    for topic in map(cluster.topic, names):
        eventually(lambda topic=topic: client.list_topics(topic, 30).topics[topic].partitions, topic)
    eventually(lambda: existing(cluster) >= set(names), "the topics")


def settings_of(cluster, setting):
    return [cluster.config(name)[setting] for name in NAMES]


def follow(cluster, text):
    """Does what the kafka-configs.sh commands in a message say, and returns how many there were."""
    commands = [shlex.split(line.partition("kafka-configs.sh")[2]) for line in text.splitlines()]
    changes = [(c[c.index("--topic") + 1], c[c.index("--add-config") + 1]) for c in commands if c]
    for topic, change in changes:
        name, (setting, value) = topic.removeprefix(f"{cluster.prefix}."), change.split("=")
        kept = ("cleanup.policy", "max.message.bytes", "min.insync.replicas", "unclean.leader.election.enable")
        cluster.configure(name, {key: v for key, v in cluster.config(name).items() if key in kept} | {setting: value})
    return len(changes)


def test_no_command_that_starts_before_the_topics_makes_the_brokers_create_one(cluster):
    watch, dashboard = cluster.start("watch"), cluster.start("dashboard", "--port", 0)
    refused = [
        cluster.start(*command)
        for command in (
            ("send", COURIER / "obs.dat", "--model", "courier", "--agent", "robot"),
            ("simulate", COURIER, "--model", "courier", "--agents", 1),
            ("models",),
            ("models", "--retire", "courier"),
            ("dead-letters",),
            ("dead-letters", "--resend"),
            ("reprocess",),
        )
    ]
    assert "missing" in faults(cluster)["topics"]
    for command in refused:
        assert "there is no topic" in command.ends_with(1)
    watch.wait_for("waiting for topic")
    dashboard.address()
    ask_about(cluster, "goals")  # The brokers do create topics, and have by now dealt with the earlier requests.
    assert existing(cluster) == {"goals"}


def test_topics_that_are_deleted_under_running_commands_stay_deleted(cluster):
    cluster.publish(COURIER, "courier")
    watch, dashboard = cluster.start("watch", "--from-beginning"), cluster.start("dashboard", "--port", 0)
    send = cluster.start("send", "--model", "courier", "--agent", "robot", stdin=subprocess.PIPE, bufsize=0)
    with send.popen.stdin as lines:
        worker = cluster.start_worker()
        lines.write(b"(move hall store)\n")
        eventually(lambda: "robot" in watch.stdout, "the first result", seconds=120)
        dashboard.address()

        cluster.admin(lambda admin: admin.delete_topics([cluster.topic(name) for name in NAMES]))
        lines.write(b"(pick p1 store)\n")
        eventually(lambda: worker.stderr.count("is gone") or worker.popen.poll() is not None, "the worker to notice")
        eventually(lambda: not existing(cluster), "the deletion", seconds=10)
        with pytest.raises(AssertionError, match="gave up"):
            eventually(lambda: existing(cluster), "a topic to come back", seconds=4)


def test_unused_topics_that_others_had_created_are_repaired_and_serve(cluster):
    ask_about(cluster, "goals", "agents-changelog", "dead-letters", "models")
    assert "goalstream publish" in faults(cluster)["compaction"]
    assert "repaired topic" in cluster.publish(COURIER, "courier").stderr

    assert settings_of(cluster, "cleanup.policy") == ["delete", "delete", "compact", "delete", "compact"]
    assert settings_of(cluster, "max.message.bytes")[1:4] == [ROOMY] * 3
    # The reader that caused the goals topic would miss the first results in any partition that was added.
    assert [len(cluster.end_offsets(name)) for name in NAMES] == [4, 1, 4, 1, 1]
    cluster.start_worker()
    cluster.produce([MOVE, PICK], partition=3)
    assert_courier_results(cluster.results())
    found = faults(cluster)
    assert set(found) == {"partitions", "replication"}
    assert f"--topic {cluster.topic('goals')} --partitions 4" in found["partitions"]
    assert found["replication"].count("has 1 replica on 3 brokers") == 4


def test_an_input_that_a_producer_had_created_is_kept_and_explained(cluster):
    ask_about(cluster, "observations")
    cluster.produce([MOVE])
    warnings, found = cluster.run("publish", COURIER, "--name", "courier").stderr, faults(cluster)
    assert f"--topic {cluster.topic('observations')} --partitions 8" in found["partitions"]
    for check in ("partitions", "replication"):
        assert found[check] in warnings
    assert len(cluster.records("observations")) == 1


@pytest.mark.parametrize("obstacle", ["it holds records", "it was configured", "a policy forbids it"])
def test_a_topic_that_must_not_or_cannot_be_repaired_is_refused_as_doctor_says(cluster, obstacle):
    if obstacle == "a policy forbids it":
        under_policy(cluster, "frozen")
    ask_about(cluster, "models")
    if obstacle == "it holds records":
        cluster.produce([("someone", b"else's")], "models")
    elif obstacle == "it was configured":
        cluster.configure("models", {"retention.ms": "1000000"})
    refusal = cluster.run("publish", COURIER, "--name", "courier", code=1).stderr
    assert f"--topic {cluster.topic('models')} --add-config cleanup.policy=compact" in refusal
    assert faults(cluster)["compaction"] in refusal
    assert cluster.config("models")["cleanup.policy"] == "delete"


def test_a_changelog_with_more_partitions_than_were_asked_for_is_explained(cluster):
    ask_about(cluster, "agents-changelog")
    changelog = cluster.topic("agents-changelog")
    cluster.admin(lambda admin: admin.create_partitions({changelog: NewPartitions(6)}))
    eventually(lambda: len(cluster.end_offsets("agents-changelog")) == 6, "the new partitions")
    refusal = cluster.run("publish", COURIER, "--name", "courier", "--partitions", 4, code=1).stderr
    assert f"--topic {cluster.topic('observations')} --partitions 6" in refusal
    assert faults(cluster)["partitions"].partition("\n")[0] in refusal


def test_only_the_tuning_that_a_policy_refuses_is_left_out_and_that_is_said(cluster):
    under_policy(cluster, "segments")
    (warning,) = (line for line in cluster.publish(COURIER, "courier").stderr.splitlines() if "warning" in line)
    assert f"{cluster.topic('agents-changelog')} goes without segment.bytes=16777216" in warning
    assert "must be at least 52428800" in warning
    wanted = {"cleanup.policy": "compact", "max.compaction.lag.ms": "86400000", "max.message.bytes": ROOMY}
    assert wanted.items() <= cluster.config("agents-changelog").items()
    assert settings_of(cluster, "min.insync.replicas") == ["2"] * 5


def test_a_policy_that_gives_no_reason_is_met_and_what_the_guarantee_lacks_is_said(cluster):
    under_policy(cluster, "terse")
    warnings = cluster.publish(COURIER, "courier").stderr
    assert settings_of(cluster, "cleanup.policy") == ["delete", "delete", "compact", "delete", "compact"]
    found = faults(cluster)
    assert found["replication"].count("--add-config min.insync.replicas=2") == 5
    assert found["size"].count(f"--add-config max.message.bytes={ROOMY}") == 3
    for finding in (found["replication"] + found["size"]).splitlines():
        assert finding in warnings


def test_a_policy_that_refuses_more_than_tuning_ends_the_command_with_its_reason(cluster):
    under_policy(cluster, "uncompacted")
    assert "This plan has no compaction" in cluster.run("publish", COURIER, "--name", "c", code=1).stderr
    assert "agents-changelog" not in existing(cluster)
    under_policy(cluster, "three")
    refusal = cluster.run("publish", COURIER, "--name", "c", "--replication", 1, code=1).stderr
    assert "replication factor must be 3" in refusal


def test_doctor_finds_each_setting_that_can_lose_a_write_and_its_remedies_cure_them(cluster):
    cluster.admin(lambda admin: admin.create_topics([NewTopic(cluster.topic("observations"), 4, 3)]))
    cluster.produce([MOVE])
    cluster.publish(COURIER, "courier")
    assert settings_of(cluster, "min.insync.replicas") == ["1", "2", "2", "2", "2"]
    own = {"max.message.bytes": ROOMY, "min.insync.replicas": "2"}
    cluster.configure("goals", own | {"unclean.leader.election.enable": "true"})
    cluster.configure("dead-letters", own | {"min.insync.replicas": "3"})
    cluster.start_worker()
    cluster.wait_until_committed()

    found = faults(cluster)
    assert set(found) == {"replication"}
    assert follow(cluster, found["replication"]) == 3
    assert settings_of(cluster, "min.insync.replicas") == ["2"] * 5
    assert settings_of(cluster, "unclean.leader.election.enable") == ["false"] * 5
    assert faults(cluster, code=0) == {}


def test_two_replicas_get_no_minimum_and_a_broker_that_is_away_is_found(cluster, nodes, stopped):
    cluster.publish(COURIER, "courier", "--replication", 2)
    assert settings_of(cluster, "min.insync.replicas") == ["1"] * 5
    assert faults(cluster)["replication"].count("has 2 replicas on 3 brokers") == 5

    cluster.use_new_prefix()
    cluster.publish(COURIER, "courier")
    nodes.stop(3)
    stopped.append(3)
    assert "only 2 of its 3 replicas in sync" in eventually(lambda: faults(cluster).get("replication"), "the loss")
    cluster.publish(COURIER, "courier", "--samples", 3)
