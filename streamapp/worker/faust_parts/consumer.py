"""A Faust transport that hands over whole fetches, and commits only what is done.

Faust's own spends about 100 µs on a message before user code runs, and commits offsets whose output the broker has
refused. Records are handed over only in the epoch that fetched them. Dropping the others loses nothing, because each
epoch reads from where the partition's owner has got to.
"""

import asyncio
import logging
from contextlib import suppress
from typing import Any, cast

from faust.transport.drivers import aiokafka as driver
from faust.types import TP
from mode import Service, ServiceT

from streamapp.errors import ServiceError
from streamapp.models.catalog import MAX_AGE
from streamapp.worker.faust_parts.base_app import PipelineApp
from streamapp.worker.faust_parts.consumer_thread import GroupThread
from streamapp.worker.partition import PartitionOwner

log = logging.getLogger("streamapp.worker")

_JOINING = "joining the group"
_FETCHING = "fetching"


class BatchConsumer(driver.Consumer):
    """Faust's consumer, feeding whole fetches to the pipeline."""

    app: PipelineApp
    _thread: GroupThread
    assigned_epoch = -1
    _open_epoch = -1
    _last_committed: dict[int, int] | None = None

    @property
    def is_open(self) -> bool:
        """Whether fetched records may be handed over: this epoch's partitions have their owners."""
        return self.flow_active and not self.should_stop and self._open_epoch == self.app.rebalancing_count

    def open(self, epoch: int) -> None:
        """Lets this epoch's records through. Recovery calls it once the pipeline has the epoch's partitions."""
        self._open_epoch, self._last_committed = epoch, None
        self.app.pipeline.watchdog.finished(_JOINING)
        self.resume_flow()

    async def resume(self, epoch: int, owner: PartitionOwner) -> None:
        """Waits for the owner's restore, then starts fetching its partition from the stored position."""
        topic, is_new = self.app.settings.observations_topic, not owner.restored.is_set()
        await owner.restored.wait()
        if owner.accepted is None:
            owner.accept([], await self.app.pipeline.reader.first_offset(topic, owner.number))
        start = owner.accepted or 0
        committed = await self._thread.run(self._thread.committed_offset(owner.number)) if is_new else None
        if committed not in (None, start):
            log.warning(
                "partition %d resumes at offset %d, which its agents have reached, and not at the group's offset %d."
                " That is normal after a crash. To move it on purpose, use: goalstream reprocess",
                *(owner.number, start, committed),
            )
        await self._thread.run(self._thread.read_from(epoch, owner.number, start))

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
        await self._commit_done()

    def _new_consumer_thread(self) -> GroupThread:
        return GroupThread(self, loop=self.loop, beacon=self.beacon)

    async def _drain_messages(self, fetcher: ServiceT) -> None:
        pipeline = self.app.pipeline
        with suppress(asyncio.CancelledError):  # Which is how Faust ends this loop.
            while not self.should_stop:
                room = await pipeline.wait_for_room()
                pipeline.watchdog.busy(_FETCHING)
                epoch, partitions, out_of_range = await self._thread.run(self._thread.fetch(room))
                # After the fetch, so what was published before an observation was sent is known when it is scored.
                await pipeline.catalog.look(MAX_AGE)
                if self.is_open and epoch == self._open_epoch:
                    pipeline.dispatch(partitions)
                    for partition, offset in out_of_range.items():
                        await self._get_back_in_range(epoch, partition, offset)

    async def _get_back_in_range(self, epoch: int, partition: int, offset: int) -> None:
        pipeline, topic = self.app.pipeline, self.app.settings.observations_topic
        await pipeline.check_topics()
        first = await pipeline.reader.first_offset(topic, partition)
        end = (await pipeline.reader.end_offsets(topic, [partition]))[partition]
        if offset > end:
            raise ServiceError(
                f"{topic}, partition {partition}, ends at offset {end}, and agents have reached {offset}: the brokers"
                " have lost data. Stop all workers, then run: goalstream reprocess"
            )
        if offset < first and self.is_open and epoch == self._open_epoch:
            pipeline.owners[partition].skip_lost(offset, first)
            await self._thread.run(self._thread.read_from(epoch, partition, first))

    async def _commit_done(self) -> None:
        offsets = self.app.pipeline.done_offsets()
        if offsets and offsets != self._last_committed and await self._thread.run(self._thread.commit_offsets(offsets)):
            self._last_committed = offsets

    @Service.task
    async def _commit_handler(self) -> None:
        while not self.should_stop:
            await self.sleep(0.2)
            if self.is_open:
                await self._commit_done()

    @Service.task
    async def _rejoin_after_failure(self) -> None:
        # Through the group, since a partition that was fenced may be another worker's by now.
        await self.sleep(1)
        while not self.should_stop:
            await self._thread.run(self._thread.check_membership())
            if self.is_open and self.app.pipeline.has_failed_partition:
                await self._thread.run(self._thread.rejoin())
            await self.sleep(1)  # Last, since stopping ends it early, and the thread may then be gone.

    @Service.task
    async def _look_after_topics(self) -> None:
        if self._open_epoch < 0:
            self.app.pipeline.watchdog.busy(_JOINING)
        while not self.should_stop:
            await self.app.pipeline.check_topics()
            await self.app.pipeline.expire_when_due()
            await self.sleep(1)


class BatchTransport(driver.Transport):
    """Faust's aiokafka transport, with our consumer."""

    Consumer = cast(Any, BatchConsumer)
