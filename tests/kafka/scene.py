"""A stage for one fault at a chosen moment: few observations, sent one at a time, and workers behind the proxy."""

import json
import time
from itertools import islice

import pytest
from aiokafka import AIOKafkaProducer

import goalrec
from tests.kafka.audit import audit
from tests.kafka.cluster import run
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
