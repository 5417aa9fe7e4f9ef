"""Brokers of a test's own, to stop and to kill."""

import uuid
from contextlib import ExitStack

from streamapp.broker.node import running_broker
from streamapp.system.ports import free_port
from tests.kafka.cluster import EAGER_CLEANER


class Nodes:
    """Node 1 is also the only controller. Topics have a replica on each node, or `replicas`, and need two in sync."""

    def __init__(self, count, folder, replicas=None):
        self.ports = {node: free_port() for node in range(1, count + 1)}
        self.address = ",".join(f"127.0.0.1:{port}" for port in self.ports.values())
        self._folder, self._cluster, self._controller = folder, uuid.uuid4(), f"127.0.0.1:{free_port()}"
        self._running, self._replicas = {}, replicas or count

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for node in list(self._running):
            self.stop(node, kill=True)

    def start(self, *nodes):
        for node in nodes or self.ports:
            stack, data = ExitStack(), self._folder / f"node-{node}"
            process = stack.enter_context(running_broker(self.ports[node], data, self._config(node), self._cluster))
            self._running[node] = stack, process

    def stop(self, node, *, kill=False):
        stack, process = self._running.pop(node)
        if kill:
            process.kill()
        stack.close()

    def _config(self, node):
        listener, replicas = f"PLAINTEXT://127.0.0.1:{self.ports[node]}", self._replicas
        return EAGER_CLEANER | {
            "node.id": str(node),
            "process.roles": "broker,controller" if node == 1 else "broker",
            "listeners": f"{listener},CONTROLLER://{self._controller}" if node == 1 else listener,
            "controller.quorum.voters": f"1@{self._controller}",
            **dict.fromkeys(
                ("offsets.topic.replication.factor", "transaction.state.log.replication.factor"), str(replicas)
            ),
            **dict.fromkeys(("min.insync.replicas", "transaction.state.log.min.isr"), str(min(2, replicas))),
        }
