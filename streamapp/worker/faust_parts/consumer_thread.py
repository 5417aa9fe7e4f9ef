"""The group consumer, on the thread where Faust runs it so that a long batch cannot delay a heartbeat.

An epoch is the time between two rebalances. They are counted on this thread.
"""

import asyncio
from collections.abc import Coroutine
from typing import Any, TypeVar

from aiokafka import TopicPartition
from aiokafka.errors import KafkaError
from faust.transport.drivers import aiokafka as driver
from faust.types import TP

from streamapp.kafka import clients
from streamapp.kafka.transactions import Membership
from streamapp.worker.faust_parts.base_app import PipelineApp

T = TypeVar("T")


class GroupThread(driver.AIOKafkaConsumerThread):
    """The thread that holds the worker's place in the group."""

    app: PipelineApp

    async def run(self, coroutine: Coroutine[Any, Any, T]) -> T:
        """Runs a coroutine on this thread. The worker's own thread calls the methods below through it."""
        return await asyncio.wrap_future(asyncio.run_coroutine_threadsafe(coroutine, self.thread_loop))

    async def committed_offset(self, partition: int) -> int | None:
        """The group's offset for the partition, or None if it is not to be had at once."""
        try:
            offset: int | None = await asyncio.wait_for(self._ensure_consumer().committed(self._input(partition)), 1)
        except (KafkaError, TimeoutError):
            return None
        return offset

    async def check_membership(self) -> None:
        """Shows aiokafka that the worker's own thread is alive, and raises what keeps us out of the group.

        aiokafka does both in a fetch, and this consumer makes none.
        """
        if self._consumer is not None and self._consumer._coordinator is not None:
            with self._consumer._subscription.fetch_context():
                pass
            client = self._consumer._client
            if not all(map(client.cluster.partitions_for_topic, self._consumer.subscription())):
                # After one failed look aiokafka assigns nothing, and waits minutes. The answer causes a rebalance.
                client.force_metadata_update()
            try:
                self._consumer._coordinator.check_errors()
            except KafkaError as error:
                if not error.retriable:
                    raise

    async def rejoin(self) -> None:
        """Asks for a rebalance."""
        self._ensure_consumer()._coordinator.request_rejoin()

    async def on_partitions_assigned(self, assigned: set[TP], generation_id: int = 0) -> None:
        # The pipeline does its own fetching. The changelog is here only to be assigned with the input.
        consumer = self._ensure_consumer()
        for tp in consumer.assignment():
            consumer.seek(tp, 0)
            consumer.pause(tp)
        self.app.membership = Membership(self.app.conf.id, generation_id, consumer._coordinator.member_id)
        await super().on_partitions_assigned(assigned, generation_id)

    def verify_event_path(self, now: float, tp: TP) -> None:
        """Does nothing. Faust's check for a stalled stream goes by per-event sensors, which batches do not pass."""

    def _create_worker_consumer(self, transport: driver.Transport) -> Any:
        conf = self.app.conf
        self._assignor = self.app.assignor
        return clients.new_consumer(
            self.app.settings,
            group_id=conf.id,
            partition_assignment_strategy=[self._assignor],
            session_timeout_ms=int(conf.broker_session_timeout * 1000),
            heartbeat_interval_ms=int(conf.broker_heartbeat_interval * 1000),
            rebalance_timeout_ms=int(conf.broker_rebalance_timeout * 1000),
        )

    def _input(self, partition: int) -> TopicPartition:
        return TopicPartition(self.app.settings.observations_topic, partition)
