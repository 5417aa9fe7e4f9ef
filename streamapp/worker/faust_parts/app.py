"""The Faust application, put together from the parts in this folder."""

from typing import cast

import faust
from faust.types import TransportT

from streamapp.settings import Settings, WorkerSettings
from streamapp.worker.faust_parts.base_app import MEMBER_URL, PipelineApp
from streamapp.worker.faust_parts.consumer import BatchConsumer, BatchTransport
from streamapp.worker.faust_parts.recovery import BatchTableManager
from streamapp.worker.faust_parts.table import AgentStore, AgentTable
from streamapp.worker.pipeline import Pipeline


class WorkerApp(PipelineApp):
    """One worker as Faust sees it: a member of the group, with the observations as input and the agents as a table."""

    class BootStrategy(faust.App.BootStrategy):  # type: ignore[misc,valid-type]
        # Faust's producer only logs a failed delivery, so the pipeline brings its own.
        enable_kafka_producer = False

    def __init__(self, settings: Settings, options: WorkerSettings, pipeline: Pipeline) -> None:
        super().__init__(
            settings.group,
            Table=AgentTable,
            TableManager=BatchTableManager,
            broker_session_timeout=options.session_timeout,
            broker_heartbeat_interval=0.5,
            canonical_url=MEMBER_URL,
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

    def _new_transport(self) -> TransportT:
        return BatchTransport(self.conf.broker_consumer, self)

    def _create_directories(self) -> None:
        """Does nothing: a worker keeps nothing on disk."""
