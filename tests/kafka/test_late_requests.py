"""Requests that reach the broker late, or whose answer is lost, and transactions that are still open at a restore."""

import json
import signal
import time
from itertools import islice

import pytest
from aiokafka import AIOKafkaProducer

import goalrec
from tests.kafka.audit import audit
from tests.kafka.cluster import Cluster, run
from tests.kafka.nodes import IMPATIENT, Nodes
from tests.kafka.proxy import Aim, Api
from tests.kafka.streets import Streets
from tests.support import eventually


class Scene:
    """One test's topics, with the streets published, and workers that reach the broker through the proxy."""

    def __init__(self, nodes, cluster, streets):
        self.nodes, self.proxy, self.cluster = nodes, nodes.proxy, cluster
        self._model, self._events = streets.model, streets.events(agents=1)

    def publish(self, partitions=1):
        self.partitions = partitions
        goalrec.save_model(self._model, self.cluster.folder / "streets.json")
        self.cluster.publish(self.cluster.folder / "streets.json", "streets", partitions=partitions)

    def start_worker(self, *options):
        return self.cluster.start_worker("--brokers", self.proxy.address, "--session-timeout", 6, *options)

    def ready_worker(self, *options):
        worker = self.start_worker(*options)
        self.cluster.wait_until_shared([worker], self.partitions)
        return worker

    def send(self):
        """The next observation of one agent on each partition."""
        ((_, message),) = islice(self._events, 1)
        for partition in range(self.partitions):
            self.cluster.produce([(f"walker-{partition}", message)], partition=partition)

    def answer(self):
        self.send()
        self.cluster.wait_until_committed()

    def steps(self, isolation="read_committed"):
        return [json.loads(record.value)["step"] for record in self.cluster.records("goals", isolation)]

    def open_transaction(self):
        """Sends observations until a worker with a long commit interval has written a result, and not yet its state."""
        for _ in range(3):
            results, states = len(self.steps("read_uncommitted")), self._states_written()
            self.send()
            eventually(lambda: len(self.steps("read_uncommitted")) > results, "the result")  # noqa: B023
            time.sleep(0.3)
            if self._states_written() == states:
                return
            self.cluster.wait_until_committed()
        pytest.fail("the worker keeps no transaction open")

    def fence(self, partition=0):
        """Starts a producer under the partition's transactional id, as its next owner would."""

        async def start():
            identity = f"{self.cluster.prefix}.workers.{partition}"
            async with AIOKafkaProducer(bootstrap_servers=self.cluster.brokers, transactional_id=identity):
                pass

        run(start())

    def assert_all_answered_once(self):
        self.cluster.wait_until_committed()
        written = (self.cluster.records(topic) for topic in ("observations", "goals", "dead-letters"))
        report = audit(*written, {"streets": self._model})
        assert report.observations > 0
        assert report.faults == {}

    def _states_written(self):
        return len(self.nodes.writers(self.cluster.topic("agents-changelog"), 0))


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
        walks = [(f"other-{index}", {"model": "streets", "reset": True, "id": index}) for index in range(20)]
        scene.cluster.produce(walks, transactional_id=scene.cluster.prefix)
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
