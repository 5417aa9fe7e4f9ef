"""The Faust application, put together from the parts in this folder."""

import asyncio
from collections.abc import Coroutine
from typing import Any, cast

import faust
from faust.types import TransportT

from streamapp.settings import Settings, WorkerSettings
from streamapp.worker.faust_parts.consumer import BatchConsumer, BatchTransport
from streamapp.worker.faust_parts.recovery import BatchTableManager
from streamapp.worker.faust_parts.table import AgentStore, AgentTable
from streamapp.worker.pipeline import Pipeline


class WorkerApp(faust.App):
    class BootStrategy(faust.App.BootStrategy):  # type: ignore[misc,valid-type]
        # Faust's producer only logs a failed delivery, so each partition brings its own.
        enable_kafka_producer = False

    def __init__(self, settings: Settings, options: WorkerSettings, pipeline: Pipeline) -> None:
        super().__init__(
            settings.group,
            Table=AgentTable,
            TableManager=BatchTableManager,
            broker_session_timeout=options.session_timeout,
            broker_heartbeat_interval=0.5,
            table_standby_replicas=0,
            topic_allow_declare=False,
            topic_disable_leader=True,
            web_enabled=False,  # With it go the open /table and /router routes. See monitoring.py.
            # Faust would otherwise obey variables such as BROKER_URL and WEB_PORT that are meant for others.
            env_prefix="GOALSTREAM_FAUST_",
        )
        self.settings = settings
        self.pipeline = pipeline
        self.topics.add(self.topic(settings.observations_topic))
        table = self.Table("agents", changelog_topic=self.topic(settings.changelog_topic))
        self.store = cast(AgentStore, table.data)

    @property
    def batch_consumer(self) -> BatchConsumer:
        return cast(BatchConsumer, self.consumer)

    def partitions(self) -> list[int]:
        """The input partitions assigned to this worker."""
        topic = self.settings.observations_topic
        return sorted(tp.partition for tp in self.assignor.assigned_actives() if tp.topic == topic)

    def spawn(self, coroutine: Coroutine[Any, Any, None]) -> "asyncio.Future[None]":
        """A task whose error ends the worker, and that is cancelled only after the last batch is finished."""
        return self.batch_consumer.add_future(coroutine)

    def _new_transport(self) -> TransportT:
        return BatchTransport(self.conf.broker_consumer, self)

    def _create_directories(self) -> None:
        """A worker keeps nothing on disk."""
