"""The Faust application, put together from the parts in this folder."""

from collections.abc import Awaitable, Callable
from typing import cast

import faust
from faust.types import TransportT

from streamapp.kafka.log_reader import LogReader
from streamapp.settings import Settings
from streamapp.worker.faust_parts.consumer import BatchConsumer, BatchTransport, Fetched
from streamapp.worker.faust_parts.recovery import BatchTableManager
from streamapp.worker.faust_parts.table import AgentStore, AgentTable

_SESSION_TIMEOUT = 10


class WorkerApp(faust.App):
    class BootStrategy(faust.App.BootStrategy):  # type: ignore[misc,valid-type]
        # Faust's producer only logs a failed delivery, so the pipeline brings its own.
        enable_kafka_producer = False

    handle: Callable[[Fetched], Awaitable[None]]

    def __init__(self, settings: Settings, reader: LogReader, web_port: int | None) -> None:
        super().__init__(
            settings.group,
            Table=AgentTable,
            TableManager=BatchTableManager,
            broker_session_timeout=_SESSION_TIMEOUT,
            broker_heartbeat_interval=0.5,
            consumer_max_fetch_size=256 * 1024,
            table_standby_replicas=0,
            topic_allow_declare=False,
            topic_disable_leader=True,
            web_enabled=web_port is not None,
            web_bind="127.0.0.1",
            web_host="127.0.0.1",
            web_port=web_port,
            web_graph_enabled=False,
            web_router_enabled=False,
            web_stats_enabled=False,
            web_tables_enabled=False,
            # Faust would otherwise obey variables such as BROKER_URL and WEB_PORT that are meant for others.
            env_prefix="GOALSTREAM_FAUST_",
        )
        self.settings = settings
        self.reader = reader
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

    def _new_transport(self) -> TransportT:
        return BatchTransport(self.conf.broker_consumer, self)

    def _create_directories(self) -> None:
        """A worker keeps nothing on disk."""
