"""Requests that come late or get no answer, and what else a worker meets in the middle of a transaction."""

import signal
import time

import pytest

from tests.kafka.cluster import Cluster
from tests.kafka.nodes import IMPATIENT, Nodes
from tests.kafka.proxy import Aim, Api
from tests.kafka.scene import Scene
from tests.kafka.streets import Streets
from tests.support import eventually, shows_traceback

RESET = {"model": "streets", "reset": True, "id": -1}


@pytest.fixture(scope="module")
def nodes(kafka_installed, tmp_path_factory):
    with Nodes(1, tmp_path_factory.mktemp("nodes"), proxied=True, config=IMPATIENT) as nodes:
        nodes.start()
        yield nodes


@pytest.fixture
def scene(nodes, tmp_path):
    with Cluster(nodes.address, tmp_path) as cluster:
        yield Scene(nodes, cluster, Streets(side=12, goals=4))


def test_a_commit_that_arrives_amid_the_next_transaction_does_not_commit_half_of_that(scene):
    scene.publish()
    worker = scene.ready_worker("--commit-interval", 5)
    with scene.proxy.hold(Aim(Api.END_TXN), cut=True) as first_attempt:
        scene.send()
        first_attempt.wait()
        scene.cluster.wait_until_committed()
        scene.open_transaction()
        worker.popen.send_signal(signal.SIGSTOP)
        assert first_attempt.deliver() is not None
    worker.kill()
    scene.start_worker()
    scene.assert_all_answered_once()


def test_the_epoch_changes_after_a_commit_whose_first_attempt_went_unanswered(scene):
    def last_writer():
        scene.answer()
        return scene.nodes.writers(scene.cluster.topic("goals"), 0)[-1]

    scene.publish()
    scene.ready_worker()
    assert last_writer() == last_writer()
    changed = {}
    for lost, fault in {"answer": scene.proxy.cut_before_answer, "request": scene.proxy.hold}.items():
        before = last_writer()
        with fault(Aim(Api.END_TXN)) as first_attempt:
            scene.send()
            first_attempt.wait()
        scene.cluster.wait_until_committed()
        changed[lost] = last_writer() != before
    assert changed == {"answer": True, "request": True}
    scene.assert_all_answered_once()


def test_a_restore_waits_for_an_open_transaction_that_hides_committed_state(scene):
    def write_to_changelog(ending):
        scene.cluster.produce([("streets/other", None)], "agents-changelog", transactional_id="other", ending=ending)

    scene.publish()
    worker = scene.ready_worker()
    scene.answer()
    write_to_changelog(ending=None)
    scene.answer()
    worker.stop()
    scene.send()
    with scene.proxy.hold(Aim(Api.FETCH, scene.cluster.topic("agents-changelog"))) as restore:
        worker = scene.start_worker()
        restore.wait()
        restore.deliver()
    time.sleep(2)
    assert scene.steps("read_uncommitted") == [1, 2]
    assert worker.why_not_ready() == "joining the group or restoring state"
    write_to_changelog(ending="abort")
    scene.assert_all_answered_once()
    assert scene.steps() == [1, 2, 3]


@pytest.mark.parametrize("api", [Api.PRODUCE, Api.TXN_OFFSET_COMMIT, Api.END_TXN], ids=lambda api: api.name)
def test_a_request_that_arrives_after_others_have_taken_the_partitions_changes_nothing(scene, api):
    scene.publish(partitions=4)
    zombie = scene.ready_worker()
    scene.answer()
    with scene.proxy.hold(Aim(api)) as request:
        # In one transaction, so that the worker comes upon all of its partitions' observations at once.
        resets = [(f"other-{index}", RESET) for index in range(20)]
        scene.cluster.produce(resets, transactional_id=scene.cluster.prefix)
        request.wait(20)
        zombie.popen.send_signal(signal.SIGSTOP)
        heirs = [scene.start_worker(), scene.start_worker()]
        scene.cluster.wait_until_shared(heirs)
        scene.answer()
        committed = scene.cluster.committed()
        assert request.deliver() is not None
    assert scene.cluster.committed() == committed
    zombie.popen.send_signal(signal.SIGCONT)
    scene.send()
    scene.cluster.wait_until_shared([zombie, *heirs])
    for heir in heirs:
        heir.stop()
    scene.send()
    scene.assert_all_answered_once()
    zombie.stop()


def test_a_worker_gets_its_partitions_although_the_group_consumers_first_look_at_the_topics_is_lost(scene):
    """aiokafka shares out the partitions that it knows of, which are none, and looks again after five minutes."""
    scene.publish()
    scene.send()
    # With its length in two bytes, as aiokafka's consumer writes a name and our own look at the topics does not.
    changelog = scene.cluster.topic("agents-changelog")
    with scene.proxy.hold(Aim(Api.METADATA, f"\0{len(changelog):c}{changelog}"), cut=True) as look:
        scene.start_worker()
        look.wait()
    scene.assert_all_answered_once()


def test_a_write_that_is_refused_just_as_the_worker_is_fenced_ends_in_no_traceback(scene):
    """aiokafka's producer takes the fencing as fatal, and then fails an assertion when it is asked to abort."""
    scene.publish()
    worker = scene.ready_worker("--commit-interval", 5)
    scene.answer()
    scene.open_transaction()
    scene.cluster.configure("goals", {"max.message.bytes": "100"})
    with scene.proxy.hold(Aim(Api.ADD_PARTITIONS_TO_TXN, scene.cluster.topic("dead-letters"))) as adding:
        scene.cluster.produce([("walker", b"{not json"), ("walker", RESET)], transactional_id=scene.cluster.prefix)
        adding.wait()
        time.sleep(0.5)  # For the result to be refused, if it is sent meanwhile.
        scene.fence()
        scene.cluster.configure("goals", {"max.message.bytes": "1000000"})
        adding.deliver()
    assert_work_goes_on(scene, worker, "goals")


def test_a_partition_of_the_results_that_is_no_longer_there_ends_in_no_traceback(scene):
    """aiokafka's producer asserts that its metadata has the partition."""
    scene.publish(partitions=2)
    worker = scene.ready_worker()
    scene.cluster.recreate("goals", partitions=1)
    scene.send()
    assert_work_goes_on(scene, worker, "goals")


def assert_work_goes_on(scene, worker, topic):
    """In this worker, or in the next if this one has ended with an error that names the topic."""
    cluster = scene.cluster
    ends = cluster.end_offsets("observations")
    eventually(lambda: worker.popen.poll() is not None or cluster.committed() == ends, "an answer or the worker's end")
    if worker.popen.poll() is not None:
        last_line = worker.ends_with(1).splitlines()[-1]
        assert "AssertionError" not in last_line
        assert cluster.topic(topic) in last_line
        worker = scene.start_worker()
    scene.assert_all_answered_once()
    assert not shows_traceback(worker.stderr)
