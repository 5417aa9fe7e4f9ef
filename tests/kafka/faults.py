"""The fault harness: each kind of fault, as a method that makes it happen to the workers of a `Rig`."""

import time
from contextlib import contextmanager

from tests.kafka.load import PARTITIONS
from tests.kafka.producers import remembers_producers, remembers_transactional_id
from tests.kafka.proxy import ANY, Aim, Api
from tests.kafka.rig import SESSION_TIMEOUT, Rig
from tests.support import eventually

WORKER_FAULTS = (
    "kill",
    "kill_during_recovery",
    "restart_onto_backlog",
    "scale_to_three_and_back",
    "rebalance_during_recovery",
    "pause_past_the_session",
    "stop_by_signal",
    "reject_writes",
    "shrink_results_topic",
    "swap_model",
)
NETWORK_FAULTS = (
    "delay",
    "black_hole",
    "cut_before_answer",
    "deliver_late",
    "disturb_a_start",
    "late_commit_then_kill",
    "deliver_after_takeover",
)
SLOW_FAULTS = ("black_hole_until_timeout",)
ONE_BROKER_FAULTS = ("restart_broker", "start_without_broker")
THREE_BROKER_FAULTS = ("lose_one_broker", "lose_controller", "lose_coordinator")
FORGETFUL_BROKER_FAULTS = ("expire_producer_id", "expire_transactional_id")

_OF_A_TRANSACTION = (Api.ADD_PARTITIONS_TO_TXN, Api.PRODUCE, Api.ADD_OFFSETS_TO_TXN, Api.TXN_OFFSET_COMMIT, Api.END_TXN)
_OF_A_START = (Api.FIND_COORDINATOR, Api.JOIN_GROUP, Api.SYNC_GROUP, Api.INIT_PRODUCER_ID)


class Harness(Rig):
    """Each fault starts and ends with one healthy worker that owns every partition.

    A fault that is aimed at a request waits for that request, and fails if none comes.
    """

    def inject(self, fault):
        """Returns the evidence of what it did."""
        before = self.evidence()
        time.sleep(self.random.uniform(0, 0.3))
        getattr(self, fault)()
        self.settle()
        return self.evidence() - before

    # Workers

    def kill(self):
        self.start_worker()
        if self.random.random() < 0.5:
            self.settle()
        self.kill_worker(self.workers[0])

    def rolling_restart(self):
        self.start_worker()
        self.settle()
        self.stop_worker(self.workers[0])

    def kill_during_recovery(self):
        self.stop_worker(self.workers[0])
        with self._worker_in_recovery() as worker:
            self.kill_worker(worker)
        self.start_worker()

    def restart_onto_backlog(self):
        """The worker that takes up the backlog is killed at its first write of results or of state, or its commit."""
        self.stop_worker(self.workers[0])
        self.load.rate *= 10
        self.publish_again()
        self.load.rate //= 10
        with self.proxy.cut_before_answer(self.random.choice([self._write_to("goals"), Aim(Api.END_TXN)])) as trap:
            worker = self.start_worker()
            trap.wait()
            self.kill_worker(worker)
        self.start_worker()

    def scale_to_three_and_back(self):
        for change in (self.start_worker, self.start_worker, lambda: self.stop_worker(self.workers[-1])):
            change()
            self.settle()
        self.stop_worker(self.workers[-1])

    def rebalance_during_recovery(self):
        self.stop_worker(self.workers[0])
        with self._worker_in_recovery(), self.proxy.hold(Aim(Api.JOIN_GROUP)) as joining:
            self.start_worker()
            joining.wait()
            joining.deliver()
        self.settle()
        self.stop_worker(self.random.choice(self.workers))

    def pause_past_the_session(self):
        with self.frozen(self.workers[0]):
            successor = self.start_worker()
            self.settle()
        time.sleep(self.random.uniform(0.2, 1))
        self.kill_worker(successor)

    def stop_by_signal(self):
        self.stop_worker(self.workers[0])
        self.start_worker()

    def reject_writes(self, topic=None):
        """The topic refuses records that are two seconds old, and a write to it takes longer than that."""
        topic = topic or self.random.choice(["goals", "agents-changelog", "dead-letters"])
        # No less, since the limit also holds for the broker's own markers, and it never gets over a refused one.
        usual, worker = self.configure(topic, {"message.timestamp.before.max.ms": "2000"}), self.workers[0]
        with self.proxy.hold(self._write_to(topic)) as write:
            write.wait()
            time.sleep(2.05)
            write.deliver()
        assert "Kafka did not accept a write" in worker.ends_with(1), worker.stderr
        self.strike_off(worker, "workers refused")
        self.configure(topic, usual)
        self.start_worker()

    def shrink_results_topic(self):
        """Its size limit falls below a result's size, so results become dead letters, and their observations count."""
        began, usual = time.time(), self.configure("goals", {"max.message.bytes": "400"})
        self.workers[0].wait_for("result-too-large")
        self.settle()
        self.configure("goals", usual)
        self.stop_by_signal()  # Quicker than waiting for the worker to look at the limit again.
        self.cramped.append((began * 1000, time.time() * 1000))
        self.counts["limits lowered"] += 1

    def swap_model(self):
        with self.publishing_another_version():
            self.random.choice([self.cut_before_answer, self.deliver_late, self.stop_by_signal, self.kill])()

    # The network. Each of the first four hits whichever request comes next, and then requests of transactions.

    def delay(self):
        for aim, longest in ((ANY, 0.3), (self._aim(), 1.5)):
            with self.proxy.delay(lambda: self.random.uniform(0, longest), aim):  # noqa: B023
                delayed = self.proxy.counts["requests delayed"]
                eventually(lambda: self.proxy.counts["requests delayed"] > delayed, "a request")  # noqa: B023
                time.sleep(1.5)

    def black_hole(self):
        """One of the two may last past the session."""
        lengths = [self.random.uniform(0.3, 1), self.random.uniform(1, SESSION_TIMEOUT + 2)]
        for aim, seconds in zip((ANY, self._aim()), self.random.sample(lengths, 2), strict=True):
            with self.proxy.black_hole(aim) as hole:
                hole.wait()
                time.sleep(seconds)
            self.settle()

    def cut_before_answer(self):
        for aim in (ANY, ANY, self._aim(), self._aim()):
            with self.proxy.cut_before_answer(aim) as cut:
                cut.wait()
            time.sleep(self.random.uniform(0, 0.3))

    def deliver_late(self):
        """At a random moment, or once the worker has gone on and is about to send another request of a transaction."""
        with self.proxy.hold(ANY, cut=True) as late:
            late.wait()
            time.sleep(self.random.uniform(0, 1))
            late.deliver()
        with self.proxy.hold(self._aim(), cut=True) as late:
            late.wait()
            self.settle()
            with self.proxy.hold(self._aim()) as later:
                later.wait()
                late.deliver()
                later.deliver()

    def black_hole_until_timeout(self):
        """One connection goes silent for good, so the worker has to give it up by itself."""
        with self.proxy.black_hole(self._aim(), everything=False) as hole:
            hole.wait()
            self.settle()

    def disturb_a_start(self):
        """A request with which a worker joins the group or fences is cut off, and arrives when the worker is ready."""
        self.stop_worker(self.workers[0])
        with self.proxy.hold(Aim(self.random.choice(_OF_A_START)), cut=True) as late:
            self.start_worker()
            late.wait()
            self.settle()
            late.deliver()

    def late_commit_then_kill(self):
        """The first attempt at a commit arrives when a later transaction has results, but no state yet."""
        self.stop_worker(self.workers[0])
        with self.proxy.hold(Aim(Api.END_TXN), cut=True) as late:
            worker = self.start_worker(commit_interval=0.5)
            late.wait()
            self.settle()
            with self.proxy.hold(self._write_to("agents-changelog")) as state:
                state.wait()
                late.deliver()
                self.kill_worker(worker)
        self.start_worker()

    def deliver_after_takeover(self):
        """A request of a transaction arrives when another worker has the partitions. Then its sender wakes."""
        with self.proxy.hold(self._aim()) as request:
            request.wait()
            with self.frozen(self.workers[0]):
                self.start_worker()
                self.settle()
                request.deliver()
        self.settle()
        self.stop_worker(self.random.choice(self.workers))

    # Brokers

    def restart_broker(self):
        self.stop_node(1, kill=self.random.random() < 0.5)
        self.nodes.start(1)

    def start_without_broker(self):
        self.stop_worker(self.workers[0])
        self.stop_node(1, kill=False)
        self.start_worker().wait_for("waiting for Kafka")
        self.nodes.start(1)

    def lose_one_broker(self):
        """One that is not the active controller. A worker also has to start without it."""
        with self._without(self.random.choice(sorted(self.nodes.ports.keys() - {self._controller()}))):
            self.settle()
            self.stop_by_signal()

    def lose_controller(self):
        with self._without(lost := self._controller()):
            eventually(lambda: self._controller() != lost, "another controller")
            self.counts["controllers replaced"] += 1

    def lose_coordinator(self):
        """The broker that coordinates an open transaction dies with the commit on its way."""
        with self.proxy.hold(Aim(Api.END_TXN)) as commit:
            commit.wait()
            with self._without(commit.node):
                assert commit.deliver() is None
                self.counts["coordinators lost"] += 1

    def expire_producer_id(self):
        """One partition is quiet until its results' and its changelog's partitions have forgotten the worker."""
        quiet = self.random.randrange(PARTITIONS)
        topics = [self.cluster.topic(name) for name in ("goals", "agents-changelog")]
        self._keep_silent({quiet}, lambda port: any(remembers_producers(port, topic, quiet) for topic in topics))
        self.counts["producer ids expired"] += 1

    def expire_transactional_id(self):
        """All partitions are quiet until the coordinator has forgotten the worker too."""
        ids = [f"{self.cluster.prefix}.workers.{partition}" for partition in range(PARTITIONS)]
        self._keep_silent(set(range(PARTITIONS)), lambda port: any(remembers_transactional_id(port, i) for i in ids))
        self.counts["transactional ids expired"] += 1

    def _aim(self):
        """At one of a transaction's requests, of those that these workers send."""
        return Aim(self.random.choice([api for api in _OF_A_TRANSACTION if self.proxy.requests[api]]))

    def _write_to(self, topic):
        return Aim(Api.PRODUCE, self.cluster.topic(topic))

    @contextmanager
    def _worker_in_recovery(self):
        """Starts a worker whose restore cannot end within the block."""
        with self.proxy.hold(Aim(Api.FETCH, self.cluster.topic("agents-changelog"))) as fetch:
            worker = self.start_worker()
            fetch.wait()
            self.counts["restores interrupted"] += 1
            yield worker
            fetch.deliver()

    def _controller(self):
        return eventually(lambda: max(self.nodes.active_controller(), 0), "a controller")

    @contextmanager
    def _without(self, node):
        """Kills the node. To the workers it is lost for good: it is started again only after they have recovered."""
        self.stop_node(node)
        yield
        self.settle()
        self.nodes.start(node)
        self.wait_until_in_sync()

    def _keep_silent(self, partitions, is_remembered):
        port = self.nodes.ports[1]
        assert is_remembered(port)
        self.load.silent = partitions
        eventually(lambda: not is_remembered(port), "the broker to forget the producer", pause=0.2)
        self.load.silent = set()
