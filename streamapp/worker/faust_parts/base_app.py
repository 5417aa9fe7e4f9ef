"""What the parts in this folder need of their Faust application. `app.py` puts them together on top of this."""

from typing import cast

import faust
from faust.assignor import PartitionAssignor

from streamapp.kafka.transactions import Membership
from streamapp.settings import Settings
from streamapp.worker.faust_parts.table import AgentStore
from streamapp.worker.pipeline import Pipeline

MEMBER_URL = "goalstream://shared-transactions"
"""Faust tells every member the URLs of all. This one marks those that can take a partition out of a shared transaction.

A worker of commit f8cdb07 cannot: it claims only the partition's own id, and does not wait for what is still open.
"""


class PipelineApp(faust.App):
    """A Faust application whose input goes to a pipeline, and not to Faust's own agents."""

    settings: Settings
    pipeline: Pipeline
    store: AgentStore
    membership: Membership
    """As of the latest rebalance."""

    def partitions(self) -> list[int]:
        """The input partitions assigned to this worker."""
        topic = self.settings.observations_topic
        return sorted(tp.partition for tp in self.assignor.assigned_actives() if tp.topic == topic)

    def may_share_transactions(self) -> bool:
        """Whether the group's members, as of the latest rebalance, all have our `MEMBER_URL`."""
        return set(cast(PartitionAssignor, self.assignor).changelog_distribution) == {MEMBER_URL}
