"""A producer on a thread of its own that keeps a seeded workload flowing, whatever happens to the brokers."""

import asyncio
import random
import threading
import time
from contextlib import suppress
from functools import cache
from itertools import islice

import orjson
from aiokafka import AIOKafkaProducer
from aiokafka.errors import KafkaError
from aiokafka.partitioner import murmur2

from streamapp.kafka.clients import stop_producer
from tests.support import eventually

TICK = 0.2
PARTITIONS = 6
_PATIENCE = 4
"""Seconds after which the producer is replaced, which is quicker than waiting for it to find a lost broker's heir."""


class Load(threading.Thread):
    """Writes in transactions, and aborts one in ten. About 2% of the records are unusable, and 1% are facts.

    With `states`, one action in ten is told as the state that it leads to, and 2% are resets into some state.
    """

    def __init__(self, cluster, events, rate, seed, states=False):
        super().__init__(daemon=True)
        self.committed, self._states = 0, states
        self._cluster, self._events, self.rate = cluster, events, rate
        self._random, self._ending = random.Random(seed), threading.Event()
        self.silent = set()
        """The partitions whose events are left out."""
        self._latest = {}

    def next_offsets(self):
        """For each partition that is not silent, the offset of a committed record that was sent after this call."""
        asked, wanted = time.monotonic(), set(range(PARTITIONS)) - self.silent
        eventually(lambda: all(self._latest.get(p, (0,))[0] > asked for p in wanted), "the load", 120, pause=0.02)
        return {partition: self._latest[partition][1] for partition in wanted}

    def finish(self):
        self._ending.set()
        self.join(120)
        assert not self.is_alive()

    def run(self):
        asyncio.run(self._keep_sending())

    async def _keep_sending(self):
        # A producer that fails leaves futures behind, whose errors asyncio would print.
        asyncio.get_running_loop().set_exception_handler(lambda *_: None)
        while True:
            producer = AIOKafkaProducer(bootstrap_servers=self._cluster.brokers, transactional_id=self._cluster.prefix)
            try:
                # Started again even at the end, since that settles a transaction whose fate is unknown.
                with suppress(KafkaError, TimeoutError):
                    await asyncio.wait_for(producer.start(), _PATIENCE)
                    while not self._ending.is_set():
                        started = time.monotonic()
                        await asyncio.wait_for(self._transaction(producer), _PATIENCE + self.rate / 1000)
                        await asyncio.sleep(TICK - (time.monotonic() - started))
                    return
            finally:
                await stop_producer(producer)
            await asyncio.sleep(0.2)

    async def _transaction(self, producer):
        abort, count = self._random.random() < 0.1, int(self.rate * TICK)
        # What is aborted would show in every later result of its agent.
        resets = [(b"walker-%d" % index, {"model": "streets", "reset": True, "id": -1}) for index in range(20)]
        began, topic = time.monotonic(), self._cluster.topic("observations")
        await producer.begin_transaction()
        sent = [
            await producer.send(topic, self._value(message), key, _partition_of(key))
            for key, message in (resets if abort else islice(self._events, count))
            if _partition_of(key) not in self.silent
        ]
        outcomes = await asyncio.gather(*sent, return_exceptions=True)
        for outcome in outcomes:
            if isinstance(outcome, Exception):
                raise outcome
        await (producer.abort_transaction() if abort else producer.commit_transaction())
        if not abort:
            self.committed += len(sent)
            self._latest |= {record.partition: (began, record.offset) for record in outcomes}

    def _value(self, message):
        draw, head = self._random.random(), {"model": "streets", "id": message["id"]}
        if draw < 0.01:
            return b"{not json"
        if draw < 0.02:
            return orjson.dumps(head | {"action": "(fly away)"})
        if draw < 0.03:
            return orjson.dumps(head | {"facts": [f"(at x{self._random.randrange(20)}y3)"]})
        if self._states and draw < 0.05:
            return orjson.dumps(head | {"reset": True, "state": [f"(at x3y{self._random.randrange(20)})"]})
        if self._states and draw < 0.15 and "action" in message:
            return orjson.dumps(head | {"state": [f"(at {message['action'].split()[-1]}"]})
        return orjson.dumps(message)


@cache
def _partition_of(key):
    return (murmur2(key) & 0x7FFFFFFF) % PARTITIONS
