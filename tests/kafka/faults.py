"""The fault harness: a seeded workload, faults under load, and an audit of all output at the end."""

import random
import signal
import time
from contextlib import ExitStack

from aiokafka.errors import KafkaError

import goalrec
from tests.kafka.audit import audit
from tests.kafka.cluster import EAGER_COMPACTION, Cluster
from tests.kafka.load import Load
from tests.kafka.nodes import Nodes
from tests.kafka.streets import Streets
from tests.support import GOALSTREAM, eventually

WORKER_FAULTS = (
    "kill",
    "kill_during_recovery",
    "restart_onto_backlog",
    "scale_to_three_and_back",
    "rebalance_during_recovery",
    "pause_past_the_session",
    "stop_by_signal",
    "reject_writes",
)
ONE_BROKER_FAULTS = ("restart_broker", "start_without_broker")
THREE_BROKER_FAULTS = ("lose_one_broker",)
PARTITIONS = 6


class Harness(ExitStack):
    """Each fault starts and ends with one healthy worker that owns every partition.

    Throughout, the input comes from a transactional producer, and the changelog and the models topic are compacted
    within seconds. Workers keep nothing on disk, so every start is one without local data.
    """

    def __init__(
        self,
        folder,
        seed,
        brokers=1,
        agents=2000,
        rate=1000,
        program=(GOALSTREAM,),
        early=False,
        method="fpv",
        states=False,
    ):
        super().__init__()
        self.random, self.program, self.streets = random.Random(seed), program, Streets(method=method)
        self.nodes = self.enter_context(Nodes(brokers, folder))
        self.cluster = self.enter_context(Cluster(self.nodes.address, folder, quiet=True))
        self.load = Load(self.cluster, self.streets.events(agents, seed), rate, seed, states)
        self.workers, self.early = [], early

    def begin(self):
        self.nodes.start()
        goalrec.save_model(self.streets.model, self.cluster.folder / "streets.json")
        self._publish()
        for topic in ("agents-changelog", "models"):
            self.cluster.configure(topic, EAGER_COMPACTION)
        self.load.start()
        self.callback(self.load.finish)
        self._start()
        self._settle()

    def inject(self, fault):
        time.sleep(self.random.random())
        getattr(self, fault)()
        self._settle()

    def end(self):
        """The audits of a `read_committed` reader and of a `read_uncommitted` one, who may see repeats."""
        self.load.finish()
        self.cluster.wait_until_committed(seconds=300)
        self._stop(self.workers[0])
        observations, models = self.cluster.records("observations"), {"streets": self.streets.model}
        return [
            audit(
                observations,
                *(self.cluster.records(topic, isolation) for topic in ("goals", "dead-letters")),
                models,
                repeats_allowed=self.early or isolation == "read_uncommitted",
            )
            for isolation in ("read_committed", "read_uncommitted")
        ]

    def was_compacted(self, topic):
        return min(record.offset for record in self.cluster.records(topic, "read_uncommitted")) > 0

    def kill(self):
        self._start()
        if self.random.random() < 0.5:
            self._settle()
        self._kill(self.workers[0])

    def rolling_restart(self):
        self._start()
        self._settle()
        self._stop(self.workers[0])

    def kill_during_recovery(self):
        self._stop(self.workers[0])
        self._kill(self._start_and_catch_recovering())
        self._start()

    def restart_onto_backlog(self):
        self._kill(self.workers[0])
        self._publish()
        self.load.rate *= 10
        time.sleep(self.random.uniform(5, 8))
        self.load.rate //= 10
        self._start()
        self._settle(progress=False)
        self._kill(self.workers[0])
        self._start()

    def scale_to_three_and_back(self):
        for change in (self._start, self._start, lambda: self._stop(self.workers[-1])):
            change()
            self._settle()
        self._stop(self.workers[-1])

    def rebalance_during_recovery(self):
        self._stop(self.workers[0])
        # Held still, so that the other joins before its recovery can end.
        first = self._start_and_catch_recovering()
        first.popen.send_signal(signal.SIGSTOP)
        self._start()
        eventually(lambda: self._group_state() != "Stable", "the rebalance")
        first.popen.send_signal(signal.SIGCONT)
        self._settle()
        self._stop(self.random.choice(self.workers))

    def pause_past_the_session(self):
        stale = self.workers.pop()
        stale.popen.send_signal(signal.SIGSTOP)
        successor = self._start()
        self._settle()
        stale.popen.send_signal(signal.SIGCONT)
        self.workers.append(stale)
        time.sleep(self.random.uniform(0.2, 2))
        self._kill(successor)

    def stop_by_signal(self):
        self._stop(self.workers[0])
        self._start()

    def reject_writes(self, topic=None):
        topic = topic or self.random.choice(["goals", "agents-changelog", "dead-letters"])
        usual = EAGER_COMPACTION if topic == "agents-changelog" else {}
        self.cluster.configure(topic, usual | {"max.message.bytes": "100"})
        assert "Kafka did not accept a write" in self.workers.pop().ends_with(1)
        self.cluster.configure(topic, usual | {"max.message.bytes": "1000000"})
        self._start()

    def restart_broker(self):
        self.nodes.stop(1, kill=self.random.random() < 0.5)
        self.nodes.start(1)

    def start_without_broker(self):
        self._stop(self.workers[0])
        self.nodes.stop(1)
        self._start().wait_for("waiting for Kafka")
        self.nodes.start(1)

    def lose_one_broker(self):
        node = self.random.choice([2, 3])
        self.nodes.stop(node, kill=True)
        self._settle()
        self._stop(self.workers[0])
        self._start()
        self._settle()
        self.nodes.start(node)
        eventually(self._all_in_sync, "the replicas to catch up", seconds=120, pause=1)

    def _publish(self):
        self.cluster.publish(self.cluster.folder / "streets.json", "streets", partitions=PARTITIONS)

    def _start(self):
        options = ["--session-timeout", 6, *(["--early-results"] if self.early else [])]
        self.workers.append(self.cluster.start_worker(*options, program=self.program))
        return self.workers[-1]

    def _start_and_catch_recovering(self):
        worker = self._start()
        eventually(worker.is_recovering, "the recovery", pause=0.002)
        return worker

    def _stop(self, worker):
        self.workers.remove(worker)
        worker.stop(self.random.choice([signal.SIGTERM, signal.SIGINT]))

    def _kill(self, worker):
        self.workers.remove(worker)
        worker.kill()

    def _settle(self, progress=True):
        """Until the workers share the partitions, and have answered on each what arrived after this was called."""
        self.cluster.wait_until_shared(self.workers, PARTITIONS)
        if progress:
            ends = eventually(lambda: _unless_away(lambda: self.cluster.end_offsets("observations")), "the brokers")
            caught_up = lambda: all(offset > ends[p] for p, offset in self.cluster.committed().items())  # noqa: E731
            eventually(lambda: _unless_away(caught_up), "progress on every partition", seconds=180, pause=0.3)
            self.cluster.wait_until_shared(self.workers, PARTITIONS)

    def _group_state(self):
        (response,) = self.cluster.admin(
            lambda admin: admin.describe_consumer_groups([f"{self.cluster.prefix}.workers"])
        )
        return response.to_object()["groups"][0]["state"]

    def _all_in_sync(self):
        topics = _unless_away(lambda: self.cluster.admin(lambda admin: admin.describe_topics()))
        return topics and all(len(p["isr"]) == 3 for topic in topics for p in topic["partitions"])


def _unless_away(ask):
    try:
        return ask()
    except KafkaError:
        return None
