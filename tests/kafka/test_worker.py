import urllib.error

import pytest
from aiokafka.admin import NewPartitions, NewTopic
from aiokafka.partitioner import DefaultPartitioner

from tests.support import COURIER, FORMATS, assert_courier_results, eventually

MOVE = ("robot", {"model": "courier", "action": "(move hall store)"})
PICK = ("robot", {"model": "courier", "action": "(pick p1 store)"})


@pytest.fixture(autouse=True)
def courier(cluster):
    cluster.publish(COURIER, "courier")


@pytest.mark.parametrize(("topic", "repeats"), [("goals", 0), ("dead-letters", 1), ("agents-changelog", 1)])
def test_offset_is_not_committed_when_a_write_is_rejected(cluster, topic, repeats):
    (worker,) = cluster.ready_workers()
    policy = {"cleanup.policy": cluster.config(topic)["cleanup.policy"]}
    cluster.configure(topic, policy | {"max.message.bytes": "70"})
    cluster.produce([MOVE, ("robot", b"junk")], linger_ms=200)
    assert f"error: Kafka did not accept a write to {cluster.topic(topic)}: MessageSizeTooLarge" in worker.ends_with(1)
    assert not any(cluster.committed().values())

    cluster.configure(topic, policy | {"max.message.bytes": "1000000"})
    cluster.produce([PICK])
    cluster.start_worker()
    results = cluster.results()
    assert_courier_results(results[repeats:])
    assert results[0] == results[repeats]
    assert {record.value for record in cluster.records("dead-letters")} == {b"junk"}


def test_state_follows_the_source_partition_whatever_partitioner_the_producer_has(cluster):
    partition = (DefaultPartitioner()(b"robot", range(4), range(4)) + 1) % 4
    (worker,) = cluster.ready_workers()
    cluster.produce([MOVE], partition=partition)
    cluster.wait_until_committed()
    worker.stop()
    cluster.produce([PICK], partition=partition)
    cluster.start_worker()
    assert_courier_results(cluster.results())
    assert [(r.key, r.partition) for r in cluster.records("agents-changelog")] == [(b"courier/robot", partition)] * 2


def test_a_stored_state_of_format_1_is_restored_from_a_changelog_that_ends_in_a_transaction_marker(cluster):
    state = (FORMATS / "agent-state-1.bin").read_bytes()
    cluster.produce([("courier/robot", state)], "agents-changelog", partition=0, transactional_id=cluster.prefix)
    # The state has absorbed the input up to offset 41.
    cluster.produce([MOVE] * 42 + [PICK], partition=0)
    cluster.start_worker()
    assert [(r["step"], r["source"]["offset"], r["scores"]["g1"]) for r in cluster.results()] == [(2, 42, 0.585786)]


def test_aborted_observations_are_not_seen(cluster):
    cluster.produce([PICK, PICK], transactional_id=cluster.prefix, abort=True)
    cluster.produce([MOVE], transactional_id=cluster.prefix)
    cluster.produce([PICK])
    cluster.start_worker()
    assert_courier_results(cluster.results())


def test_every_compression_codec_is_read(cluster):
    cluster.start_worker()
    for codec in ("gzip", "snappy", "lz4", "zstd"):
        cluster.produce([("robot", MOVE[1] | {"id": codec * 500})], compression_type=codec)
    assert [result["step"] for result in cluster.results()] == [1, 2, 3, 4]


def test_states_facts_and_resets_work_on_kafka_and_scores_can_be_limited(cluster):
    cluster.start_worker("--max-scores", 1)
    messages = [{"state": ["(at store)", "(fog)"], "ts": 1.5}, {"facts": ["(holding p1)"]}, {"reset": True}]
    cluster.produce([("rôbot <b>", {"model": "courier"} | message) for message in messages])
    state, facts, reset = cluster.results()
    assert (state["agent"], state["ts"], state["ignored"]) == ("rôbot <b>", 1.5, ["(fog)"])
    assert (state["scores"], facts["scores"]) == ({"g1": 0.267949}, {"g1": 0.585786})
    assert (reset["step"], reset["goals"]) == (0, ["g0", "g1"])


def test_a_recreated_input_topic_is_refused_and_not_skipped(cluster):
    (worker,) = cluster.ready_workers()
    cluster.produce([MOVE, PICK])
    cluster.wait_until_committed()
    worker.stop()
    topic = cluster.topic("observations")
    cluster.admin(lambda admin: admin.delete_topics([topic]))
    eventually(lambda: topic not in cluster.admin(lambda admin: admin.list_topics()), "the deletion")
    cluster.admin(lambda admin: admin.create_topics([NewTopic(topic, 4, 1)]))
    assert "that topic was recreated. Stop all workers and delete" in cluster.start_worker().ends_with(1)


def test_an_input_topic_that_gained_partitions_is_refused(cluster):
    cluster.admin(lambda admin: admin.create_partitions({cluster.topic("observations"): NewPartitions(6)}))
    eventually(lambda: len(cluster.end_offsets("observations")) == 6, "the new partitions")
    assert "has 6 partitions and" in cluster.start_worker().ends_with(1)


def test_the_web_port_serves_the_status_and_none_of_the_table(cluster):
    (worker,) = cluster.ready_workers()
    status = worker.status()
    assert (status["partitions"], status["agents"], list(status["models"])) == ([0, 1, 2, 3], 0, ["courier"])
    for path in ("/table/", "/router/"):
        with pytest.raises(urllib.error.HTTPError, match="404"):
            worker.get(path)
    assert "Choose another --web-port" in cluster.run("worker", "--web-port", worker.port, code=1).stderr
    assert {path.suffix for path in cluster.folder.iterdir()} == {".out", ".err"}
