import shlex

from aiokafka import TopicPartition
from aiokafka.admin import NewPartitions, RecordsToDelete

from streamapp.broker.node import running_broker
from streamapp.system.ports import free_port
from tests.kafka.cluster import Cluster
from tests.support import COURIER, MOVE, eventually, goalstream, json_lines


def faults(cluster, *options, code=1):
    """Each check's findings that are not ok, as one text."""
    found = {}
    for finding in json_lines(cluster.run("doctor", "--json", *options, code=code).stdout):
        assert bool(finding["remedy"]) == (finding["verdict"] != "ok")
        if finding["remedy"]:
            found[finding["check"]] = found.get(finding["check"], "") + "{detail}. {remedy}\n".format(**finding)
    return found


def test_no_broker_is_the_one_finding():
    first, second = goalstream(
        "doctor", "--brokers", f"127.0.0.1:{free_port()}", "--wait", 0, code=1
    ).stdout.splitlines()
    assert first.split()[:5] == ["problem", "connection", "no", "Kafka", "broker"]
    assert second.strip().startswith("Check --brokers")


def test_a_kafka_that_can_lose_commits_is_named(kafka_installed, tmp_path):
    # With this setting, a 4.2 broker offers the metadata level of 4.3.
    port, config = free_port(), {"unstable.feature.versions.enable": "true"}
    with running_broker(port, tmp_path / "kafka", config), Cluster(f"127.0.0.1:{port}", tmp_path) as cluster:
        assert "on broker 1. Unless it has the fix for KAFKA-20734" in faults(cluster)["version"]


def test_following_the_remedies_leads_from_nothing_to_health(cluster):
    (remedy,) = faults(cluster).values()
    assert "goalstream publish" in remedy
    assert not [name for name in cluster.admin(lambda admin: admin.list_topics()) if cluster.prefix in name]

    cluster.publish(COURIER, "courier")
    cluster.produce([MOVE] * 30, partition=2)
    cluster.produce([("half/0123456789ab/facts/0", b"{}")], "models")
    found = faults(cluster, "--max-lag", 29)
    assert set(found) == {"models", "workers", "lag"}
    assert "30 observations wait, 30 of them in partition 2" in found["lag"]
    cluster.run(*shlex.split(found["models"].partition("run: goalstream ")[2]))
    cluster.ready_workers()
    cluster.wait_until_committed()
    assert faults(cluster, "--max-lag", 0, code=0) == {}


def test_wrong_compaction_partitions_no_models_and_lost_observations_are_found(cluster):
    cluster.publish(COURIER, "courier")
    cluster.produce([MOVE], partition=0)
    worker = cluster.start_worker()
    cluster.wait_until_committed()
    worker.stop()
    cluster.run("models", "--retire", "courier")
    observations = cluster.topic("observations")
    cluster.produce([MOVE] * 5, partition=0)
    cluster.admin(lambda admin: admin.delete_records({TopicPartition(observations, 0): RecordsToDelete(4)}))
    cluster.admin(lambda admin: admin.create_partitions({observations: NewPartitions(5)}))
    cluster.configure("agents-changelog", {"cleanup.policy": "compact,delete"})
    cluster.configure("observations", {"cleanup.policy": "compact"})

    found = eventually(lambda: "partitions" in (found := faults(cluster)) and found, "the new partition")
    assert f"--topic {cluster.topic('agents-changelog')} --add-config cleanup.policy=compact" in found["compaction"]
    assert f"--topic {observations} --add-config cleanup.policy=delete" in found["compaction"]
    assert "goalstream reprocess --from current" in found["partitions"]
    assert "none is published" in found["models"]
    assert "retention has deleted 3 observation(s)" in found["lag"]
