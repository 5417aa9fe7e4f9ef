"""A partition with no Kafka: a table and a step, and topics with the limits that a test gives them."""

import json

from streamapp.kafka.topics import Topic, Topics
from streamapp.worker.batch import BatchStep
from streamapp.worker.changelog import PartitionTable
from tests.support import records


def topics_with(**max_bytes):
    blank = Topic(*[None] * len(Topic._fields))
    return Topics(*(blank._replace(name=f"p.{name}", max_bytes=max_bytes.get(name, 2**23)) for name in Topics._fields))


class Partition:
    """It is restored from the `stored` records, and keeps them up to date as its `changelog`."""

    def __init__(self, model, stored=(), **max_bytes):
        self.changelog, self.table, self.step = dict(stored), PartitionTable(), BatchStep({"m": model})
        self.table.apply(self.changelog.items())
        self.step.limit_to(topics_with(**max_bytes))

    def process(self, *events, seconds=None):
        """Each event is an agent and a message's fields. Nothing is applied."""
        batch = records(*((agent, {"model": "m", **fields}) for agent, fields in events))
        return self.step.process(0, batch, self.table, 1000, seconds)

    def answer(self, *events):
        output = self.process(*events)
        assert output.taken == len(events) == len(output.results) + len(output.dead_letters)
        self.apply(output.changes)
        return output

    def apply(self, changes):
        self.table.apply(changes.items())
        self.changelog = {key: value for key, value in (self.changelog | changes).items() if value is not None}


def results_in(output):
    return [json.loads(value) for _, value, _ in output.results]


def steps_in(output):
    return [(result["agent"], result["step"]) for result in results_in(output)]


def letters_in(output):
    return [(record.offset, fault.reason) for record, fault in output.dead_letters]
