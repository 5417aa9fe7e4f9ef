"""Brokers of a test's own, to stop and to kill, and to reach through a proxy."""

import json
import os
import struct
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from unittest.mock import patch

from streamapp.broker.node import running_broker
from streamapp.system.ports import free_port
from tests.kafka.cluster import EAGER_CLEANER
from tests.kafka.proxy import Proxy

IMPATIENT = {
    "broker.heartbeat.interval.ms": "400",
    "broker.session.timeout.ms": "3000",
    "replica.lag.time.max.ms": "5000",
    "replica.fetch.backoff.ms": "200",
    "transaction.abort.timed.out.transaction.cleanup.interval.ms": "500",
    "leader.imbalance.check.interval.seconds": "5",
    "offsets.topic.num.partitions": "1",
    # Each pass of the cleaner wipes this buffer, and each new segment makes indexes of this size.
    "log.cleaner.dedupe.buffer.size": str(2 * 2**20),
    "log.index.size.max.bytes": str(2**16),
}
"""Settings with which a cluster gets over the loss of a node in seconds, and compacts cheaply."""
FORGETFUL = {
    "producer.id.expiration.ms": "2500",
    "producer.id.expiration.check.interval.ms": "250",
    "transactional.id.expiration.ms": "2500",
    "transaction.remove.expired.transaction.cleanup.interval.ms": "250",
}
"""Settings with which brokers forget an idle producer after seconds, in place of days."""

# These brokers live for minutes and carry little, so the optimizing compiler would cost more than it saves.
_LIGHT_JVM = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC -Xms256m -XX:-UsePerfData"
_BATCH_HEADER = struct.Struct(">qi9xh20xqh")  # Offset, length, attributes, producer id, epoch.
_CONTROL = 0x20


class Nodes(ExitStack):
    """The first `controllers` nodes are also controllers. Topics have a replica on each node, or `replicas`, and need
    two in sync.

    Clients that start from `address` go direct. With `proxied`, those that start from `proxy.address` stay behind it.
    """

    def __init__(self, count, folder, replicas=None, *, controllers=1, proxied=False, config=None):
        super().__init__()
        self.ports = {node: free_port() for node in range(1, count + 1)}
        self.address = ",".join(f"127.0.0.1:{port}" for port in self.ports.values())
        self._controller_ports = {node: free_port() for node in range(1, controllers + 1)}
        self._proxied_ports = {node: free_port() for node in self.ports if proxied}
        self.proxy = self.enter_context(Proxy(self._proxied_ports)) if proxied else None
        self._folder, self._cluster, self._extra = folder, uuid.uuid4(), config or {}
        self._running, self._replicas = {}, replicas or count
        # A broker ends with the thread that started it, so these threads stay until the end.
        self._starters = self.enter_context(ThreadPoolExecutor(count))
        self.callback(lambda: [self.stop(node, kill=True) for node in list(self._running)])

    def start(self, *nodes):
        """All at once, since none is ready before most of the controllers are."""
        with patch.dict(os.environ, JDK_JAVA_OPTIONS=_LIGHT_JVM):
            starts = [self._starters.submit(self._start, node) for node in nodes or self.ports]
            for failure in list(filter(None, (start.exception() for start in starts))):
                raise failure

    def stop(self, node, *, kill=False):
        stack, process = self._running.pop(node)
        if kill:
            process.kill()
        stack.close()

    def active_controller(self):
        """The leader of the latest election that a running controller has noted. -1 while there is none."""
        running = self._controller_ports.keys() & self._running.keys()
        noted = [json.loads((self._logs(node) / "__cluster_metadata-0/quorum-state").read_text()) for node in running]
        return max((state["leaderEpoch"], state["leaderId"]) for state in noted)[1]

    def has_compacted(self, topic):
        """Whether any node's cleaner has been over a part of the topic."""
        notes = self._folder.glob("node-*/logs/cleaner-offset-checkpoint")
        lines = [line.split() for note in notes for line in note.read_text().splitlines()]
        return any(words[0] == topic and int(words[2]) > 0 for words in lines)

    def writers(self, topic, partition, node=1):
        """The producer id and epoch of each batch of records in the partition's files, aborted ones too."""
        found = []
        for segment in sorted((self._logs(node) / f"{topic}-{partition}").glob("*.log")):
            data, at = segment.read_bytes(), 0
            while at + _BATCH_HEADER.size <= len(data):
                _, length, attributes, *writer = _BATCH_HEADER.unpack_from(data, at)
                found += [] if attributes & _CONTROL else [tuple(writer)]
                at += 12 + length
        return found

    def _logs(self, node):
        return self._folder / f"node-{node}" / "logs"

    def _start(self, node):
        stack, data = ExitStack(), self._logs(node).parent
        process = stack.enter_context(running_broker(self.ports[node], data, self._config(node), self._cluster))
        self._running[node] = stack, process

    def _config(self, node):
        listeners, advertised, replicas = {"PLAINTEXT": self.ports[node]}, {}, self._replicas
        if node in self._controller_ports:
            listeners["CONTROLLER"] = self._controller_ports[node]
        if self.proxy:
            listeners["PROXIED"], advertised["PROXIED"] = self._proxied_ports[node], self.proxy.ports[node]
        voters = (f"{voter}@127.0.0.1:{port}" for voter, port in self._controller_ports.items())
        return {
            **EAGER_CLEANER,
            "node.id": str(node),
            "process.roles": "broker,controller" if node in self._controller_ports else "broker",
            "listeners": _addresses(listeners),
            "advertised.listeners": _addresses(listeners | advertised),
            "listener.security.protocol.map": "PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,PROXIED:PLAINTEXT",
            "controller.quorum.voters": ",".join(voters),
            **dict.fromkeys(
                ("offsets.topic.replication.factor", "transaction.state.log.replication.factor"), str(replicas)
            ),
            **dict.fromkeys(("min.insync.replicas", "transaction.state.log.min.isr"), str(min(2, replicas))),
            **self._extra,
        }


def _addresses(ports):
    return ",".join(f"{name}://127.0.0.1:{port}" for name, port in ports.items())
