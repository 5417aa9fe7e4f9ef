"""The published models, as a follower of the models topic sees them."""

import asyncio
import logging
import math
import time
from collections import defaultdict

from goalrec import InputError
from goalrec.model.compiled import CompiledModel
from streamapp.kafka.fetching import Fetched
from streamapp.kafka.log_reader import LogReader
from streamapp.kafka.topics import Topic
from streamapp.models.records import MODEL_NAME, from_records, manifest_key, manifest_version

log = logging.getLogger(__name__)

MAX_AGE = 0.2
"""No batch is scored by a catalog older than this many seconds, and `publish` waits as long before it returns."""


class ModelLog:
    """A copy of the models topic: the latest value for each key, which is what compaction leaves."""

    def __init__(self, reader: LogReader, topic: Topic) -> None:
        self.records = defaultdict[str, dict[str, bytes]](dict)
        """By model name, then key."""
        self.changed: set[str] = set()
        """The names whose records have changed, for the reader to take out."""
        self._reader = reader
        self._topic = topic.name
        self._positions = dict.fromkeys(range(topic.partitions), 0)

    async def read_to_end(self) -> None:
        """Brings the copy up to date."""
        before = None
        # Until it stands still: compaction may drop a record in favour of one beyond the end that we aimed for.
        while before != self._positions:
            before = dict(self._positions)
            async for _, records in self._reader.read(self._topic, self._positions):
                self.changed.update(name for record in records if (name := self._take(record)))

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
    """The newest whole version of each published model, by name."""

    def __init__(self, model_log: ModelLog) -> None:
        self.models: dict[str, CompiledModel] = {}
        self.revision = 0
        """Rises whenever `models` may have changed."""
        self._log = model_log
        self._as_of = -math.inf
        self._reading = asyncio.Lock()

    async def refresh(self, max_age: float = 0) -> None:
        """Take in every version that had arrived whole `max_age` seconds ago."""
        wanted = time.monotonic() - max_age
        async with self._reading:
            if self._as_of < wanted:
                started = time.monotonic()
                await self._log.read_to_end()
                self._switch()
                self._as_of = started

    def _switch(self) -> None:
        while self._log.changed:
            name = self._log.changed.pop()
            self.revision += 1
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
