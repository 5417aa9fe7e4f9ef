import signal
import urllib.error

import pytest
from aiokafka.errors import KafkaError
from aiokafka.partitioner import DefaultPartitioner

from tests.kafka.cluster import EAGER_COMPACTION
from tests.kafka.transaction_states import ids_in_use
from tests.support import COURIER, MOVE, PICK, assert_courier_results, eventually


@pytest.fixture(autouse=True)
def courier(cluster):
    cluster.publish(COURIER, "courier")


@pytest.mark.parametrize("topic", ["dead-letters", "agents-changelog"])
def test_nothing_is_committed_when_a_write_is_rejected(cluster, topic):
    (worker,) = cluster.ready_workers()
    eventually(lambda: all(cluster.end_offsets("agents-changelog").values()), "the first positions")
    policy = {"cleanup.policy": cluster.config(topic)["cleanup.policy"]}
    cluster.configure(topic, policy | {"max.message.bytes": "100"})
    cluster.produce([MOVE, ("robot", b"junk")], linger_ms=200)
    assert f"error: Kafka did not accept a write to {cluster.topic(topic)}: MessageSizeTooLarge" in worker.ends_with(1)
    assert not any(cluster.committed().values())
    assert cluster.records("goals") == cluster.records("dead-letters") == []

    cluster.configure(topic, policy | {"max.message.bytes": "1000000"})
    cluster.produce([PICK])
    cluster.start_worker()
    assert_courier_results(cluster.results())
    assert [record.value for record in cluster.records("dead-letters")] == [b"junk"]


def test_a_worker_that_wakes_after_another_took_over_cannot_commit_its_older_state(cluster):
    (stale,) = cluster.ready_workers(1, "--session-timeout", 6, "--commit-interval", 10)
    eventually(lambda: all(cluster.end_offsets("agents-changelog").values()), "the first positions")
    cluster.produce([MOVE])
    eventually(lambda: cluster.records("goals", "read_uncommitted"), "the result in its open transaction")
    stale.popen.send_signal(signal.SIGSTOP)
    assert cluster.agent_keys() == set()
    (successor,) = cluster.ready_workers(1, "--session-timeout", 6)
    cluster.produce([PICK])
    cluster.wait_until_committed()
    stale.popen.send_signal(signal.SIGCONT)
    cluster.wait_until_shared([stale, successor])
    successor.kill()
    stale.stop()

    cluster.produce([("robot", {"model": "courier", "facts": []})])
    cluster.start_worker()
    move, pick, third = cluster.results()
    assert_courier_results([move, pick])
    assert (third["step"], third["scores"]) == (3, pick["scores"])


def test_a_worker_that_is_fenced_while_it_owns_the_partition_takes_it_anew(cluster):
    (worker,) = cluster.ready_workers()
    cluster.produce([MOVE], partition=1)
    cluster.wait_until_committed()
    cluster.produce([], transactional_id=f"{cluster.prefix}.workers.1")
    cluster.produce([PICK], partition=1)
    assert_courier_results(cluster.results())
    assert "partition 1 will be restored from its changelog (ProducerFenced)" in worker.stderr


def test_a_workers_partitions_share_one_transaction_under_the_id_of_the_lowest(cluster):
    def ids_that_serve(workers):
        cluster.wait_until_shared(workers)
        for partition in range(4):
            cluster.produce([MOVE], partition=partition)
        cluster.wait_until_committed()
        return ids_in_use(cluster)

    workers = [cluster.start_worker()]
    assert ids_that_serve(workers) == [0]
    workers.append(cluster.start_worker())
    assert ids_that_serve(workers) == sorted(min(worker.status()["partitions"]) for worker in workers)
    assert sorted(result["step"] for result in cluster.results()) == [1] * 4 + [2] * 4
    assert "will be restored" not in workers[0].stderr + workers[1].stderr


def test_state_follows_the_source_partition_whatever_partitioner_the_producer_has(cluster):
    partition = (DefaultPartitioner()(b"robot", range(4), range(4)) + 1) % 4
    (worker,) = cluster.ready_workers()
    cluster.produce([MOVE], partition=partition)
    cluster.wait_until_committed()
    worker.stop()
    cluster.produce([PICK], partition=partition)
    cluster.start_worker()
    assert_courier_results(cluster.results())
    assert {r.partition for r in cluster.records("agents-changelog") if r.key == b"courier/robot"} == {partition}


def test_a_changelog_and_models_that_were_really_compacted_are_restored(cluster):
    for topic in ("agents-changelog", "models"):
        cluster.configure(topic, EAGER_COMPACTION)
    (worker,) = cluster.ready_workers()
    cluster.publish(COURIER, "courier", "--samples", 3)
    for _ in range(3):
        cluster.produce([MOVE], partition=0)
        cluster.wait_until_committed()
    worker.stop()
    # As from a worker that was killed amid a transaction and fenced. The cleaner leaves that marker as an empty batch.
    cluster.produce([("courier/robot", b"x")], "agents-changelog", 0, ending=None, transactional_id=cluster.prefix)
    cluster.produce([], transactional_id=cluster.prefix)

    def compacted():
        cluster.produce([("#filler", b"x")], "agents-changelog", partition=0)
        cluster.produce([("#filler", b"x")], "models")
        states = [r.key for r in cluster.records("agents-changelog", "read_uncommitted") if b"courier/" in r.key]
        versions = {r.key.split(b"/")[1] for r in cluster.records("models") if r.key.count(b"/") == 3}
        return states == [b"courier/robot"] and len(versions) == 1 and has_empty_marker(cluster)

    eventually(compacted, "compaction", seconds=60, pause=0.3)
    cluster.produce([PICK], partition=0)
    cluster.start_worker()
    last = cluster.results()[-1]
    assert (last["step"], last["scores"]["g1"]) == (4, 0.585786)


def has_empty_marker(cluster):
    """Told by the fault that plain aiokafka has with one."""
    try:
        cluster.records("agents-changelog")
    except KafkaError as error:
        return "Control batch did not contain any records" in str(error)
    return False


def test_an_idle_agent_expires_from_memory_and_changelog_and_an_active_one_stays(cluster):
    (worker,) = cluster.ready_workers(1, "--expire-after", "3s")
    cluster.produce([MOVE, ("busy", MOVE[1])])
    cluster.wait_until_committed()

    def only_busy_is_left():
        cluster.produce([("busy", MOVE[1])])
        return cluster.agent_keys() == {"courier/busy"}

    eventually(only_busy_is_left, "the expiry")
    assert worker.status()["agents"] == 1
    cluster.produce([PICK])
    results = cluster.results()
    assert [r["step"] for r in results if r["agent"] == "robot"] == [1, 1]
    busy = [r["step"] for r in results if r["agent"] == "busy"]
    assert busy == list(range(1, len(busy) + 1))


def test_an_agent_whose_observation_waits_in_a_backlog_does_not_expire(cluster):
    (worker,) = cluster.ready_workers()
    cluster.produce([MOVE], partition=0)
    cluster.wait_until_committed()
    worker.stop()
    cluster.produce([*[("other", MOVE[1] | {"padding": "x" * 20_000})] * 2000, PICK], partition=0)
    cluster.start_worker("--expire-after", "0.1s")
    assert_courier_results([result for result in cluster.results() if result["agent"] == "robot"])


def test_aborted_observations_are_not_seen(cluster):
    cluster.produce([PICK, PICK], transactional_id=cluster.prefix, ending="abort")
    cluster.produce([MOVE, PICK], transactional_id=cluster.prefix)
    cluster.produce([MOVE], transactional_id=cluster.prefix, ending="abort")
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


def test_the_web_port_serves_the_status_and_none_of_the_table(cluster):
    (worker,) = cluster.ready_workers()
    status = worker.status()
    assert (status["partitions"], status["agents"], list(status["models"])) == ([0, 1, 2, 3], 0, ["courier"])
    for path in ("/table/", "/router/"):
        with pytest.raises(urllib.error.HTTPError, match="404"):
            worker.get(path)
    assert "Choose another --web-port" in cluster.run("worker", "--web-port", worker.port, code=1).stderr
    assert {path.suffix for path in cluster.folder.iterdir()} == {".out", ".err"}
