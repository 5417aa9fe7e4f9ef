"""Writing records to many partitions at once, with one request to each broker."""

import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

from aiokafka.errors import DuplicateSequenceNumber, LeaderNotAvailableError
from aiokafka.record.default_records import DefaultRecordBatchBuilder

from streamapp.kafka import clients
from streamapp.kafka.brokers import ANSWER_TIMEOUT, Address, Backoff, Brokers, UnansweredError, all_of
from streamapp.kafka.protocol import BatchesByTopic, Produce, error_for
from streamapp.kafka.writing import FINAL_ERRORS, Write, batch_bytes, refused

_Place = tuple[str, int]
"""A topic and a partition."""

_GZIP = 1
_REPLICATION_TIMEOUT_MS = 1000 * (ANSWER_TIMEOUT - 2)
_REQUEST_BYTES = 4 * 2**20
"""A request takes no more batches once it has this size."""


class ProducerId(NamedTuple):
    """Who writes, as the brokers know it. They refuse an epoch once a later one has been given out."""

    transactional_id: str
    number: int
    epoch: int


class Producer:
    """Writes records in order, and waits for all replicas.

    With an id, its records belong to that id's open transaction, and a batch that is sent twice is stored once.
    """

    def __init__(self, brokers: Brokers, lane: str, producer_id: ProducerId | None = None) -> None:
        self.met_silence = False
        """Whether one of its requests went unanswered."""
        self._brokers, self._lane, self._id = brokers, lane, producer_id
        self._sequences = defaultdict[_Place, int](int)

    async def send(self, writes: Iterable[Write]) -> None:
        """Returns once all records are acknowledged. Raises ServiceError if one is refused for good.

        After any error, some may have been written, and a producer with an id cannot be used again.
        """
        unsent: dict[_Place, Iterator[bytes]] = {}
        for write in writes:
            if write.records:
                place = write.topic.name, write.partition
                unsent[place] = chain(unsent.get(place, ()), self._batches(write))
        # A partition's next batch goes only when the one before is acknowledged, which keeps their order.
        while batches := _next_batches(unsent):
            backoff = Backoff(clients.TRANSACTION_TIMEOUT)
            while error := await self._attempt(batches):
                await backoff.pause(error)

    async def _attempt(self, batches: dict[_Place, bytes]) -> Exception | None:
        """Sends each batch once, and removes those that are acknowledged. Returns why others are left."""
        partitions = defaultdict[str, list[int]](list)
        for topic, partition in batches:
            partitions[topic].append(partition)
        requests = defaultdict[Address, BatchesByTopic](list)
        for topic, numbers in partitions.items():
            for address, led in (await self._brokers.by_leader(topic, numbers)).items():
                requests[address].append((topic, [(number, batches[topic, number]) for number in led]))
        errors = await all_of(self._ask(address, topics, batches) for address, topics in requests.items())
        return next(filter(None, errors), LeaderNotAvailableError()) if batches else None

    async def _ask(self, address: Address, topics: BatchesByTopic, batches: dict[_Place, bytes]) -> Exception | None:
        request = Produce(self._id.transactional_id if self._id else None, _REPLICATION_TIMEOUT_MS, topics)
        try:
            answer = await self._brokers.ask(address, self._lane, request)
        except UnansweredError as silence:
            self.met_silence = True
            return silence
        error = None
        for topic, partitions in answer.topics:
            for partition, code, *_ in partitions:
                if not code or code == DuplicateSequenceNumber.errno:
                    del batches[topic, partition]
                    continue
                error = error_for(code, topic)
                if isinstance(error, FINAL_ERRORS):
                    raise refused(topic, error) from error
                if not getattr(error, "retriable", False):
                    raise error
                self._brokers.forget_leaders(topic)
        return error

    def _batches(self, write: Write) -> Iterator[bytes]:
        place, records, start = (write.topic.name, write.partition), write.records, 0
        while start < len(records):
            sequence = self._sequences[place]
            identity = (1, self._id.number, self._id.epoch, sequence) if self._id else (0, -1, -1, -1)
            builder = DefaultRecordBatchBuilder(
                2, _GZIP if write.compressed else 0, *identity, batch_bytes(write.topic)
            )
            append, now, count = builder.append, int(time.time() * 1000), 0
            for key, value, headers in records[start:]:
                if append(count, now, key, value, headers) is None:
                    break
                count += 1
            start += count
            self._sequences[place] = (sequence + count) % 2**31
            yield builder.build()


def _next_batches(unsent: dict[_Place, Iterator[bytes]]) -> dict[_Place, bytes]:
    batches, size = {}, 0
    for place, remaining in list(unsent.items()):
        if (batch := next(remaining, None)) is None:
            del unsent[place]
            continue
        batches[place] = batch
        if (size := size + len(batch)) >= _REQUEST_BYTES:
            break
    return batches
