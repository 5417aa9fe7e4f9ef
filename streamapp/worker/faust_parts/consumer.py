"""A Faust transport that keeps the worker's place in the group, and leaves fetching and committing to the pipeline.

Faust's own spends about 100 µs on a message before user code runs, and commits offsets whose output the broker has
refused. aiokafka's fetcher beneath it decompresses all that it has fetched, and fetches again at once.
"""

import logging
from typing import Any, cast

from faust.transport.drivers import aiokafka as driver
from faust.types import TP
from mode import Service

from streamapp.worker.faust_parts.base_app import PipelineApp
from streamapp.worker.faust_parts.consumer_thread import GroupThread
from streamapp.worker.partition import PartitionOwner

log = logging.getLogger("streamapp.worker")

_JOINING = "joining the group"
_CHECK_SECONDS = 1


class BatchConsumer(driver.Consumer):
    """Faust's consumer, telling the pipeline when to give up its partitions."""

    app: PipelineApp
    _thread: GroupThread
    assigned_epoch = -1
    _open_epoch = -1

    @property
    def is_open(self) -> bool:
        """Whether this epoch's partitions have their owners."""
        return self.flow_active and not self.should_stop and self._open_epoch == self.app.rebalancing_count

    def open(self, epoch: int) -> None:
        """Recovery calls it once the pipeline has this epoch's partitions."""
        self._open_epoch = epoch
        self.app.pipeline.watchdog.finished(_JOINING)
        self.resume_flow()

    async def wait_until_restored(self, owner: PartitionOwner) -> None:
        """Also warns if the group's offset is not the stored position, which is where the owner starts."""
        if owner.restored.is_set():
            return
        committed = await self._thread.run(self._thread.committed_offset(owner.number))
        await owner.restored.wait()
        if committed not in (None, owner.started_at):
            log.warning(
                "partition %d resumes at offset %d, which its agents have reached, and not at the group's offset %d."
                " That can happen after a crash. To move it on purpose, use: goalstream reprocess",
                *(owner.number, owner.started_at, committed),
            )
            owner.save_again()

    async def on_partitions_revoked(self, revoked: set[TP]) -> None:
        self.app.pipeline.watchdog.busy(_JOINING)
        self.stop_flow()
        await super().on_partitions_revoked(revoked)

    async def on_partitions_assigned(self, assigned: set[TP], generation_id: int = 0) -> None:
        self.assigned_epoch = self.app.rebalancing_count
        await super().on_partitions_assigned(assigned, generation_id)

    async def wait_empty(self) -> None:
        """Commits what is answered, and stops answering. Faust awaits this before it gives up partitions or stops."""
        await self.app.pipeline.finish()

    def _new_consumer_thread(self) -> GroupThread:
        return GroupThread(self, loop=self.loop, beacon=self.beacon)

    @Service.task
    async def _commit_handler(self) -> None:
        """Does nothing: the group's offsets are committed in the pipeline's transactions."""

    @Service.task
    async def _rejoin_after_failure(self) -> None:
        # Through the group, since a partition that was fenced may be another worker's by now.
        await self.sleep(_CHECK_SECONDS)
        while not self.should_stop:
            await self._thread.run(self._thread.check_membership())
            if self.is_open and self.app.pipeline.has_failed_partition:
                await self._thread.run(self._thread.rejoin())
            await self.sleep(_CHECK_SECONDS)  # Last, since stopping ends it early, and the thread may then be gone.

    @Service.task
    async def _look_after_topics(self) -> None:
        if self._open_epoch < 0:
            self.app.pipeline.watchdog.busy(_JOINING)
        while not self.should_stop:
            await self.app.pipeline.check_topics()
            await self.sleep(_CHECK_SECONDS)

    @Service.task
    async def _look_after_models_and_agents(self) -> None:
        # Apart from the topics' check, since these wait for as long as one partition has no leader.
        while not self.should_stop:
            await self.app.pipeline.catalog.look(_CHECK_SECONDS / 2)
            await self.app.pipeline.expire_when_due()
            await self.sleep(_CHECK_SECONDS)


class BatchTransport(driver.Transport):
    """Faust's aiokafka transport, with our consumer."""

    Consumer = cast(Any, BatchConsumer)
