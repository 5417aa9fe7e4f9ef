"""The Python side of the kernels: one model's arrays, and the call that takes a batch."""

import threading
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from goalrec.methods.tracking import workspace
from goalrec.methods.tracking.filtering import Weights
from goalrec.methods.tracking.ground_task import Atoms, GroundTask
from goalrec.methods.tracking.record import record_length
from goalrec.methods.tracking.step import LOOK, Reports, take_events
from goalrec.methods.tracking.tables import Floats, Ints, tables_of
from goalrec.methods.tracking.terms import EVIDENCE_TERMS, LEAVING_TERMS, ODDNESS_TERMS


class Taken(NamedTuple):
    """What has come of a batch."""

    records: Ints
    told: Ints
    reports: Reports


class Outlook(NamedTuple):
    """A copy of one agent's outlook."""

    costs: Ints
    """By atom."""
    ties: Ints
    """By atom: how many operators achieve it at that cost."""
    need: Floats
    """By atom and goal."""


class Engine:
    """Runs the kernels for one model. Any thread may call it."""

    def __init__(
        self, task: GroundTask, mutexes: Sequence[Atoms], priors: Sequence[float], weights: Mapping[str, Any]
    ) -> None:
        self.tables = tables = tables_of(task, mutexes)
        self.record_length = record_length(tables)
        self.weights = Weights(
            np.array(priors or [1 / tables.goals] * tables.goals, float),
            np.array([weights["evidence"][name] for name in EVIDENCE_TERMS], float),
            np.array([weights["leaving"][name] for name in LEAVING_TERMS], float),
            np.array([weights["oddness"][name] for name in ODDNESS_TERMS], float),
            float(weights["oddness_start"]),
        )
        self.work = workspace.new_workspace(tables)
        self._cache = workspace.new_outlooks(tables, workspace.CACHE_BYTES)
        self._lock = threading.RLock()
        self._last_slot = 0

    def take(self, records: bytes, events: Sequence[int], told: bytes = b"") -> Taken:
        """Applies events to copies of the records. The three are as `take_events` has them, but flat."""
        rows = np.array(events, np.int32).reshape(-1, 3)
        shape = len(rows), self.tables.goals
        reports = Reports(
            np.empty(shape), np.empty(shape), np.empty(shape, bool), np.empty(shape, np.int32), np.empty(len(rows))
        )
        taken = Taken(_rows(records, self.record_length), _rows(told, 2 * self.tables.words), reports)
        with self._lock:
            self._last_slot = take_events(
                self.tables, self.weights, self._cache, self.work, taken.records, rows, taken.told, reports
            )
        return taken

    def outlook(self, record: bytes) -> Outlook:
        """The outlook from the belief in a record."""
        with self._lock:
            self.take(record, (0, LOOK, 0))
            atoms, need = self._cache.atoms[self._last_slot].copy(), self._cache.need[self._last_slot].astype(float)
        return Outlook(atoms[workspace.COST], atoms[workspace.TIES], need)


def _rows(data: bytes, length: int) -> Ints:
    return np.frombuffer(data, "<i4").astype(np.int32).reshape(-1, length)
