"""The published models, as a follower of the models topic sees them."""

import logging
from collections import defaultdict

from goalrec import InputError, Model
from streamapp.kafka.fetching import Fetched
from streamapp.kafka.log_reader import LogReader
from streamapp.kafka.topics import Topic
from streamapp.models.records import MODEL_NAME, from_records, manifest_key, manifest_version

log = logging.getLogger(__name__)


class ModelLog:
    """The topic's latest value for each key, which is what compaction leaves."""

    def __init__(self, reader: LogReader, topic: Topic) -> None:
        self.records = defaultdict[str, dict[str, bytes]](dict)
        """By model name, then key."""
        self._reader = reader
        self._topic = topic.name
        self._positions = dict.fromkeys(range(topic.partitions), 0)

    async def read_to_end(self) -> set[str]:
        """The names of the models whose records have changed."""
        changed, before = set[str](), None
        # Until it stands still: compaction may drop a record in favour of one beyond the end that we aimed for.
        while before != self._positions:
            before = dict(self._positions)
            async for _, records in self._reader.read(self._topic, self._positions):
                changed.update(name for record in records if (name := self._take(record)))
        return changed

    def _take(self, record: Fetched) -> str | None:
        key = (record.key or b"").decode(errors="replace")
        name = key.partition("/")[0]
        if not MODEL_NAME.fullmatch(name):
            return None
        if record.value is None:
            self.records[name].pop(key, None)
        else:
            self.records[name][key] = record.value
        return name


class Catalog:
    def __init__(self, model_log: ModelLog) -> None:
        self.models: dict[str, Model] = {}
        self._log = model_log

    async def refresh(self) -> None:
        """Switch to every version that has arrived whole. With nothing new, this is one request to the broker."""
        for name in sorted(await self._log.read_to_end()):
            records, serving = self._log.records[name], self.models.get(name)
            manifest = records.get(manifest_key(name))
            if manifest is None:
                if self.models.pop(name, None):
                    log.info("model %s is retired", name)
            elif serving is None or serving.version != manifest_version(manifest):
                try:
                    self.models[name] = from_records(name, records)
                    log.info("serving model %s, version %s", name, self.models[name].version)
                except InputError as error:
                    log.warning("%s%s", error, f". Still serving version {serving.version}" if serving else "")
