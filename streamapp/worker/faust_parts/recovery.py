"""Restoring the table after a rebalance.

Faust's recovery resumes the input before it seeks, which skips events. It also waits for a record at the end of
the changelog, where a transactional one has none. Here a partition's input resumes when that partition is restored.
"""

import asyncio
import logging
from typing import cast

from faust.tables import TableManager
from faust.tables.recovery import RebalanceAgain, Recovery, ServiceStopped
from mode import Service

from streamapp.worker.faust_parts.base_app import PipelineApp
from streamapp.worker.faust_parts.consumer import BatchConsumer
from streamapp.worker.pipeline import Assignment

log = logging.getLogger("streamapp.worker")


class BatchRecovery(Recovery):
    """After each rebalance, gives the partitions their owners, and tells Faust when all are restored."""

    @Service.task
    async def _restart_recovery(self) -> None:
        app = cast(PipelineApp, self.app)
        consumer, pipeline = cast(BatchConsumer, app.consumer), app.pipeline
        previous_generation = 0
        while not await self.wait_for_stopped(self.signal_recovery_start.wait()):
            self.signal_recovery_start.clear()
            epoch, membership, may_share = consumer.assigned_epoch, app.membership, app.may_share_transactions()
            partitions = app.partitions()
            if epoch != app.rebalancing_count:
                continue
            follows_the_last = membership.generation - previous_generation in (0, 1)
            # As the consumer's tasks, the owners end the worker if they raise, and outlive the last batch.
            pipeline.assign(Assignment(partitions, membership, follows_the_last, may_share), spawn=consumer.add_future)
            previous_generation = membership.generation
            app.store.hold(owner.table for owner in pipeline.owners.values())
            consumer.open(epoch)
            try:
                await self._wait(self._all_restored(consumer))
            except RebalanceAgain:
                continue
            except ServiceStopped:
                return
            if epoch == app.rebalancing_count:
                self.completed.set()
                self.tables.on_actives_ready()
                app.on_rebalance_end()
                log.info("ready with partitions %s and %d agent(s)", app.partitions(), len(app.store))

    async def _all_restored(self, consumer: BatchConsumer) -> None:
        await asyncio.gather(*map(consumer.wait_until_restored, consumer.app.pipeline.owners.values()))


class BatchTableManager(TableManager):
    """Faust's table manager, with our recovery."""

    async def on_start(self) -> None:
        # Faust's own first sleeps for a second, in case more tables are declared.
        await self._update_channels()
        await self.recovery.start()

    @property
    def recovery(self) -> Recovery:
        if self._recovery is None:
            self._recovery = BatchRecovery(self.app, self, beacon=self.beacon, loop=self.loop)
        return self._recovery
