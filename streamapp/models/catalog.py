"""The published models, as a follower of the models topic sees them."""

import asyncio
import logging
import math
import time
from collections import defaultdict
from collections.abc import Callable
from functools import partial

from goalrec import InputError
from goalrec.model.compiled import CompiledModel
from streamapp.kafka.fetching import Fetched
from streamapp.kafka.log_reader import LogReader
from streamapp.kafka.topics import Topic
from streamapp.models.background import in_background
from streamapp.models.claims import Claim, parse_claim
from streamapp.models.records import MODEL_NAME, current_records, from_records, manifest_key, manifest_method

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
        self._claims: dict[Claim, int] = {}

    @property
    def position(self) -> int:
        """The offset up to which the first partition has been read. Publishers write to no other."""
        return self._positions[0]

    def claims_to(self, name: str) -> list[Claim]:
        """The claims of the name's unfinished writers, from the earliest on."""
        return sorted((claim for claim in self._claims if claim.name == name), key=self._claims.__getitem__)

    async def read_to_end(self) -> None:
        """Brings the copy up to date."""
        before = None
        # Until it stands still: compaction may drop a record in favour of one beyond the end that we aimed for.
        while before != self._positions:
            before = dict(self._positions)
            async for tp, records in self._reader.read(self._topic, self._positions):
                for record in records:
                    self._take(record, tp.partition)

    def _take(self, record: Fetched, partition: int) -> None:
        key = (record.key or b"").decode(errors="replace")
        name = key.partition("/")[0]
        if MODEL_NAME.fullmatch(name):
            self.changed.add(name)
            if record.value is None:
                self.records[name].pop(key, None)
            else:
                self.records[name][key] = record.value
        elif partition == 0 and (claim := parse_claim(key)):
            if record.value is None:
                self._claims.pop(claim, None)
            else:
                self._claims[claim] = record.offset


class Catalog:
    """The newest whole version of each published model, by name.

    Loading a model can take many seconds, as when its method first compiles its code, so it is done on another thread.
    """

    def __init__(self, model_log: ModelLog) -> None:
        self.models: dict[str, CompiledModel] = {}
        self.loading: dict[str, asyncio.Task[None]] = {}
        """The names whose newest version has arrived but is not in `models` yet. Their events have to wait."""
        self.revision = 0
        """Rises whenever `models` or `loading` may have changed."""
        self.on_loaded: Callable[[], None] = lambda: None
        """Called whenever a name has left `loading`."""
        self._log = model_log
        self._examined: dict[str, dict[str, bytes]] = {}
        """By name, the manifest and chunks that were last taken up, whether or not they made a model."""
        self._as_of = -math.inf
        self._reading = asyncio.Lock()
        # A method's models load one after another, so one that compiles holds up no other method's.
        self._lanes = defaultdict[str | None, asyncio.Lock](asyncio.Lock)

    async def refresh(self, max_age: float = 0) -> None:
        """Takes in every version that had arrived whole `max_age` seconds ago, and waits until they are loaded."""
        await self.look(max_age)
        await asyncio.gather(*map(asyncio.shield, self.loading.values()))

    async def look(self, max_age: float = 0) -> None:
        """The same without the wait: each of those versions is then in `models`, or its name is in `loading`."""
        wanted = time.monotonic() - max_age
        async with self._reading:
            if self._as_of < wanted:
                started = time.monotonic()
                await self._log.read_to_end()
                for name in self._log.changed - self.loading.keys():
                    if self._start_on(name):
                        self.loading[name] = asyncio.create_task(self._load(name))
                self._as_of = started
        for task in self.loading.values():
            if task.done():  # It would have left, had it not met a fault that is not the model's.
                task.result()

    def _start_on(self, name: str) -> bool:
        """Takes up a change to the name's records. Returns whether there is a version to load."""
        self._log.changed.discard(name)
        self.revision += 1
        # By records and not by version, or the loss of a chunk would show only at the next start.
        current = current_records(name, self._log.records[name])
        if current and current != self._examined.get(name):
            return True
        self._examined[name] = current
        if not current and name in self.models:
            del self.models[name]
            log.info("model %s is retired", name)
        return False

    async def _load(self, name: str) -> None:
        """Loads the name's newest version, and again if a newer one has arrived meanwhile."""
        while True:
            async with self._reading:  # Halfway through a reading, a manifest's records may be gone already.
                if name in self._log.changed and not self._start_on(name):
                    break
                records = self._examined[name] = current_records(name, self._log.records[name])
                serving = self.models.get(name)
            try:
                async with self._lanes[manifest_method(records.get(manifest_key(name)))]:
                    model = await in_background(partial(from_records, name, records))
            except InputError as error:
                kept = serving and f". Still serving version {serving.version}, which a worker that starts now cannot"
                log.warning("%s%s", error, kept or "")
            else:
                if model == serving:
                    log.info("model %s is whole again", name)
                else:
                    self.models[name] = model
                    log.info("serving model %s, version %s", name, model.version)
            if name not in self._log.changed:
                break
        del self.loading[name]
        self.revision += 1
        self.on_loaded()
