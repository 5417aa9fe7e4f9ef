"""What the parts in this folder need of their Faust application. `app.py` puts them together on top of this."""

import faust

from streamapp.settings import Settings
from streamapp.worker.faust_parts.table import AgentStore
from streamapp.worker.pipeline import Pipeline


class PipelineApp(faust.App):
    """A Faust application whose input goes to a pipeline, and not to Faust's own agents."""

    settings: Settings
    pipeline: Pipeline
    store: AgentStore

    def partitions(self) -> list[int]:
        """The input partitions assigned to this worker."""
        topic = self.settings.observations_topic
        return sorted(tp.partition for tp in self.assignor.assigned_actives() if tp.topic == topic)
