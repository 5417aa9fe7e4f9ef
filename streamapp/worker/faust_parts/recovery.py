"""Restoring the table after a rebalance.

Faust's recovery resumes the input before it seeks, which skips events. It also waits for a record at the end
of the changelog, which a compacted or transactional one may not have.
"""

import logging
from typing import TYPE_CHECKING, cast

from aiokafka import ConsumerRecord
from faust.tables import TableManager
from faust.tables.recovery import RebalanceAgain, Recovery, ServiceStopped
from mode import Service

from goalrec.relaxed_state import stored_offset
from streamapp.errors import ServiceError
from streamapp.kafka.topics import check_copartitioned

if TYPE_CHECKING:
    from streamapp.worker.faust_parts.app import WorkerApp

log = logging.getLogger("streamapp.worker")


class BatchRecovery(Recovery):
    @Service.task
    async def _restart_recovery(self) -> None:
        app = cast("WorkerApp", self.app)
        while not await self.wait_for_stopped(self.signal_recovery_start.wait()):
            self.signal_recovery_start.clear()
            epoch = app.batch_consumer.assigned_epoch
            partitions = app.partitions()
            try:
                await self._wait(self._restore(app, partitions))
            except RebalanceAgain:
                continue
            except ServiceStopped:
                return
            if epoch == app.rebalancing_count:
                app.batch_consumer.open(epoch)
                self.completed.set()
                self.tables.on_actives_ready()
                app.on_rebalance_end()
                await app._fetcher.maybe_start()
                log.info("ready with partitions %s and %d agent(s)", partitions, app.store.count())

    async def _restore(self, app: "WorkerApp", partitions: list[int]) -> None:
        settings, store = app.settings, app.store
        counts = app.consumer.topic_partitions
        if (observations := counts(settings.observations_topic)) and (changelog := counts(settings.changelog_topic)):
            check_copartitioned(settings, observations, changelog)

        def take(partition: int, records: list[ConsumerRecord]) -> None:
            store.apply(partition, ((record.key, record.value) for record in records), records[-1].offset + 1)

        store.hold(partitions)
        store.positions = await app.reader.catch_up(settings.changelog_topic, dict(store.positions), take)

        # An agent skips offsets that it has absorbed, so on a recreated topic it would skip new observations.
        for partition, end in (await app.reader.end_offsets(settings.observations_topic, partitions)).items():
            if any(stored_offset(state) >= end for state in store.states(partition).values()):
                raise ServiceError(
                    f"agents have absorbed offsets beyond the end of {settings.observations_topic}, partition"
                    f" {partition}, so that topic was recreated. Stop all workers and delete"
                    f" {settings.changelog_topic} too, or use a new --prefix"
                )


class BatchTableManager(TableManager):
    @property
    def recovery(self) -> Recovery:
        if self._recovery is None:
            self._recovery = BatchRecovery(self.app, self, beacon=self.beacon, loop=self.loop)
        return self._recovery
