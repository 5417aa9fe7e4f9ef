"""A producer for one partition, which any other can fence with no right but Write on the topic.

A partition refuses a batch once it has seen a later epoch of the same producer id. That needs no transaction: any
idempotent producer may move to its next epoch by writing in it. So one record, written under another's id and next
epoch, stops all that the other has yet to write there, however late it arrives.
"""

import asyncio
import time
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

from aiokafka import TopicPartition, errors
from aiokafka.protocol.produce import ProduceRequest
from aiokafka.protocol.transaction import InitProducerIdRequest
from aiokafka.record.default_records import DefaultRecordBatchBuilder

from streamapp.kafka.clients import REQUEST_TIMEOUT

KeyAndValue = tuple[str, bytes | None]

LIFETIME = 300
"""Seconds for which a producer may write. Brokers forget a producer id after a day, and its fence with it."""
_ALL_REPLICAS = -1
# After the last two the broker has lost track of the producer, which is as final.
_FENCED = (errors.InvalidProducerEpoch, errors.OutOfOrderSequenceNumber, errors.UnknownProducerId)


class FencedError(Exception):
    """The partition takes no more from this producer."""


class ProducerId(NamedTuple):
    """What a partition knows a producer by."""

    number: int
    epoch: int


class FenceableProducer:
    """Writes one batch at a time, each exactly once. After any error it has to be replaced."""

    def __init__(self, client: Any, partition: TopicPartition, identity: ProducerId, batch_bytes: int) -> None:
        self.identity = identity
        self._client = client
        self._partition = partition
        self._batch_bytes = batch_bytes
        self._sequence = 0
        self._expires = time.time() + LIFETIME  # The wall clock, since it runs on while a machine sleeps.

    @classmethod
    async def start(cls, admin: Any, partition: TopicPartition, batch_bytes: int) -> Self:
        """A producer with a new id, on the connections of this admin client."""
        while True:
            try:
                response = await admin._send_request(InitProducerIdRequest(None, REQUEST_TIMEOUT * 1000))
                if response.error_code:
                    raise errors.for_code(response.error_code)()
                identity = ProducerId(response.producer_id, response.producer_epoch)
                return cls(admin._client, partition, identity, batch_bytes)
            except errors.KafkaError as error:
                await _before_retry(admin._client, error)

    async def write(self, records: Sequence[KeyAndValue]) -> int:
        """Writes the records in order, and returns the offset at which the last batch starts, or -1 for no records.

        Raises FencedError, KafkaError or TimeoutError, with some of them perhaps written.
        """
        offset = -1
        while records:
            batch, count = self._batch(records)
            offset = await self._send(batch)
            self._sequence += count
            records = records[count:]
        return offset

    async def fence(self, other: ProducerId, record: KeyAndValue) -> None:
        """Writes the record, after which the partition refuses the other producer. Twice is the same as once."""
        successor = other._replace(epoch=other.epoch + 1)
        try:
            await FenceableProducer(self._client, self._partition, successor, self._batch_bytes).write([record])
        except FencedError:  # That id is at a later epoch already.
            await self.write([record])

    def _batch(self, records: Sequence[KeyAndValue]) -> tuple[bytes, int]:
        """As many of the first records as fit into a batch, and how many those are."""
        builder = DefaultRecordBatchBuilder(
            magic=2,
            compression_type=0,
            is_transactional=0,
            producer_id=self.identity.number,
            producer_epoch=self.identity.epoch,
            base_sequence=self._sequence,
            batch_size=self._batch_bytes,
        )
        count = 0
        for key, value in records:
            if builder.append(count, None, key.encode(), value, []) is None:
                break
            count += 1
        return bytes(builder.build()), count

    async def _send(self, batch: bytes) -> int:
        topic, partition = self._partition
        request = ProduceRequest(None, _ALL_REPLICAS, REQUEST_TIMEOUT * 1000, [(topic, [(partition, batch)])])
        await self._client.add_topic(topic)
        while time.time() < self._expires:
            try:
                leader = self._client.cluster.leader_for_partition(self._partition)
                if leader in (None, -1):
                    raise errors.LeaderNotAvailableError
                ((_, ((_, code, offset, *_),)),) = (await self._client.send(leader, request)).topics
                if code in (0, errors.DuplicateSequenceNumber.errno):
                    return int(offset)
                raise errors.for_code(code)()
            except _FENCED:
                raise FencedError from None
            except errors.KafkaError as error:
                await _before_retry(self._client, error)
        raise TimeoutError


async def _before_retry(client: Any, error: errors.KafkaError) -> None:
    """Raises the error unless asking again may help."""
    if not error.retriable:
        raise error
    await asyncio.sleep(0.2)
    await client.force_metadata_update()
