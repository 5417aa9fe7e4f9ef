"""An input topic that lost records, was recreated, grew or is compacted, and the `reprocess` command."""

import json
from datetime import UTC, datetime, timedelta

import pytest
from aiokafka import TopicPartition
from aiokafka.admin import NewPartitions, RecordsToDelete

from streamapp.errors import ServiceError
from streamapp.kafka import clients, topics
from streamapp.settings import Settings
from tests.kafka.cluster import run
from tests.kafka.test_doctor import faults
from tests.support import COURIER, MOVE, PICK, assert_courier_results, eventually, validator


@pytest.fixture
def worker(cluster):
    """One that has answered the robot's first move, on partition 0."""
    cluster.publish(COURIER, "courier")
    worker = cluster.start_worker()
    cluster.produce([MOVE], partition=0)
    cluster.wait_until_committed()
    return worker


def steps(cluster):
    """Of all results, once a new worker has caught up."""
    cluster.start_worker()
    return [(result["source"]["offset"], result["step"]) for result in cluster.results()]


def test_observations_that_retention_deleted_are_reported_loudly_and_the_rest_go_on(cluster, worker):
    worker.stop()
    cluster.produce([MOVE, MOVE, PICK], partition=0)
    partition = TopicPartition(cluster.topic("observations"), 0)
    cluster.admin(lambda admin: admin.delete_records({partition: RecordsToDelete(3)}))
    successor = cluster.start_worker()
    assert_courier_results(cluster.results())
    assert f"error: OBSERVATIONS LOST: offsets 1 to 2 of {partition.topic}, partition 0" in successor.stderr
    (letter,) = cluster.records("dead-letters")
    headers = {name: value.decode() for name, value in letter.headers}
    validator("dead-letter").validate(headers)
    assert (headers["reason"], json.loads(headers["source"])["offset"]) == ("lost", 1)


@pytest.mark.parametrize(("flags", "expected"), [((), [1, 2, 3]), (("--keep-agents",), [2, 3, 4])])
def test_a_recreated_topic_is_refused_even_when_longer_and_the_remedy_reads_all_of_it(cluster, worker, flags, expected):
    if flags:
        worker.stop()
    cluster.recreate("observations")
    if flags:
        cluster.produce([MOVE] * 3, partition=0)
        worker = cluster.start_worker()
    assert "was recreated, so the stored positions do not apply" in worker.ends_with(1)
    if not flags:
        cluster.produce([MOVE] * 3, partition=0)
    cluster.run("reprocess", *flags)
    assert steps(cluster)[1:] == list(enumerate(expected))


def test_a_topic_that_gained_partitions_is_refused_and_the_remedy_loses_no_observation(cluster, worker):
    cluster.admin(lambda admin: admin.create_partitions({cluster.topic("observations"): NewPartitions(6)}))
    assert "then run: goalstream reprocess --from current" in worker.ends_with(1)
    eventually(lambda: len(cluster.end_offsets("observations")) == 6, "the new partitions")
    cluster.produce([PICK], partition=0)
    cluster.produce([("other", MOVE[1])], partition=5)
    assert "has 6 partitions and" in cluster.run("worker", code=1).stderr
    assert "cannot be kept" in cluster.run("reprocess", "--keep-agents", code=2).stderr
    cluster.run("reprocess", "--from", "current")
    assert sorted(steps(cluster)) == [(0, 1), (0, 1), (1, 1)]


def test_history_is_reprocessed_with_the_same_results_and_never_beside_a_worker(cluster, worker):
    cluster.produce([PICK], partition=0)
    before = cluster.results()
    assert "Stop them first" in cluster.run("reprocess", code=1).stderr
    worker.stop()
    assert "would count observations twice" in cluster.run("reprocess", "--keep-agents", code=2).stderr
    cluster.run("reprocess")
    assert cluster.agent_keys() == set()
    cluster.start_worker()
    assert cluster.results() == before * 2


def test_reprocessing_can_start_at_a_time(cluster, worker):
    worker.stop()
    since = datetime.now(UTC).isoformat()
    cluster.produce([MOVE, PICK], partition=0)
    cluster.run("reprocess", "--from", since)
    assert steps(cluster) == [(0, 1), (1, 1), (2, 2)]


def test_a_refusal_at_a_later_partition_leaves_the_earlier_ones_where_they_were(cluster, worker):
    since = datetime.now(UTC) + timedelta(minutes=10)
    cluster.produce([("other", MOVE[1])], partition=3, time=int(1000 * since.timestamp()) + 1000)
    cluster.wait_until_committed()
    worker.stop()
    cluster.produce([PICK], partition=0)
    before = cluster.end_offsets("agents-changelog"), cluster.committed()
    # That time lies past the observation that waits in partition 0, and before the answered one in partition 3.
    refusal = cluster.run("reprocess", "--keep-agents", "--from", since.isoformat(), code=2).stderr
    assert "partition 3 has reached offset 1" in refusal
    assert (cluster.end_offsets("agents-changelog"), cluster.committed()) == before
    assert sorted(steps(cluster)) == [(0, 1), (0, 1), (1, 2)]


def test_a_deleted_changelog_is_rebuilt_from_the_input_with_a_warning(cluster, worker):
    cluster.recreate("agents-changelog")
    assert "was recreated while this worker ran" in worker.ends_with(1)
    cluster.configure("agents-changelog", {"cleanup.policy": "compact"})
    cluster.produce([PICK], partition=0)
    successor = cluster.start_worker()
    assert_courier_results(cluster.results()[1:])
    assert "partition 0 resumes at offset 0" in successor.stderr


def test_a_compacted_input_is_refused_with_the_remedy_that_doctor_gives(cluster):
    cluster.publish(COURIER, "courier")
    cluster.configure("observations", {"cleanup.policy": "compact,delete"})
    finding = faults(cluster)["compaction"]
    assert f"--topic {cluster.topic('observations')} --add-config cleanup.policy=delete" in finding
    assert finding in cluster.start_worker().ends_with(1)
    assert finding in cluster.run("send", "--agent", "robot", stdin=json.dumps(MOVE[1]), code=1).stderr
    assert cluster.records("observations") == []


def test_a_second_look_at_the_topics_sees_new_limits_and_refuses_each_policy_that_loses_data(cluster):
    settings = Settings(brokers=cluster.brokers, prefix=cluster.prefix, partitions=1)
    at_start = run(topics.ensure_topics(settings))

    async def recheck():
        async with clients.admin(settings) as admin:
            return await topics.recheck(admin, settings, at_start)

    assert run(recheck()) == at_start
    cluster.configure("goals", {"cleanup.policy": "compact", "max.message.bytes": "5000"})
    assert [topic.max_bytes for topic in run(recheck())] == [1048588, 5000, 8 * 2**20, 8 * 2**20, 1048588]
    for name, right in (
        *(("observations", "delete"), ("dead-letters", "delete")),
        *(("agents-changelog", "compact"), ("models", "compact")),
    ):
        cluster.configure(name, {"cleanup.policy": "delete,compact"})
        with pytest.raises(ServiceError, match=f"--topic {cluster.topic(name)} --add-config cleanup.policy={right}$"):
            run(recheck())
        cluster.configure(name, {"cleanup.policy": right})

    cluster.admin(lambda admin: admin.delete_topics([cluster.topic("goals")]))
    eventually(lambda: run(recheck()).goals == at_start.goals, "a topic that is gone to be left as it was")
    cluster.recreate("agents-changelog", partitions=1)
    with pytest.raises(ServiceError, match="was recreated while this worker ran"):
        run(recheck())
