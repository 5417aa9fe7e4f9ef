"""Speed and stored bytes under `tracking`, beside `fpv`, against a model's size and an agent's history.

Events go through the worker's batch step, from a record's bytes to those of its result and state, with no broker.
No state repeats, so no cache helps. It fails if an agent's bytes or time grow with its history.

Usage: python -m benchmarks.tracking_size
"""

import sys
from collections.abc import Iterable
from itertools import islice
from statistics import mean, median
from time import perf_counter
from types import SimpleNamespace
from typing import Any

import orjson

from benchmarks.streaming.parcels import Event, Parcels
from goalrec import Model
from streamapp.worker.batch import BatchStep
from streamapp.worker.changelog import PartitionTable

METHODS = ("fpv", "tracking")
SIZES = ((3, 8), (8, 28), (25, 88), (80, 273))
"""Places and parcels, for about 10², 10³, 10⁴ and 10⁵ ground actions."""
AGENTS = 50
EVENTS = 50_000
BATCH = 1000
TURN = 0.2
SECONDS = 3
LEAD_IN = 5000
"""Events that are not timed: the agents' resets, and the small pieces in which a worker first tries a model."""
HISTORIES = (100, 1_000, 10_000)
HISTORY_AGENTS = 10
WINDOW = 50
FLAT = 1.25


class Worker:
    """The batch step and the table of one partition. `turn` is the time limit of a batch, if there is one."""

    def __init__(self, model: Model, turn: float | None) -> None:
        self._turn = turn
        self._step, self._table = BatchStep({Parcels.name: model}), PartitionTable()

    def answer(self, records: list[Any], seconds: float = float("inf")) -> tuple[int, float]:
        """Answers records until the time is up. Returns how many, and the seconds that they took."""
        done, start = 0, perf_counter()
        while done < len(records) and perf_counter() - start < seconds:
            output = self._step.process(0, records[done : done + BATCH], self._table, 0, self._turn)
            assert not output.dead_letters
            self._table.apply(output.changes.items())
            done += output.taken
        return done, perf_counter() - start

    def bytes_an_agent(self) -> float:
        return mean(map(len, self._table.agents.values()))


def as_records(events: Iterable[Event]) -> list[Any]:
    return [SimpleNamespace(offset=at, key=key, value=orjson.dumps(value)) for at, (key, value) in enumerate(events)]


def by_size() -> None:
    print(f"| Ground actions | Facts | {' | '.join(f'{m}: events/s | Bytes an agent' for m in METHODS)} |")
    print("|---" * (2 + 2 * len(METHODS)) + "|")
    for size in SIZES:
        world, cells = Parcels(*size), []
        events = list(islice(world.events(AGENTS), EVENTS))
        world.check(events)
        records = as_records(events)
        for method in METHODS:
            worker = Worker(model := world.model_by(method), TURN)
            first, _ = worker.answer(records[:LEAD_IN], SECONDS)
            count, seconds = worker.answer(records[first:], SECONDS)
            cells.append(f"{count / seconds:,.0f} | {worker.bytes_an_agent():,.0f}")
        print(f"| {len(model.actions):,} | {len(model.facts):,} | {' | '.join(cells)} |", flush=True)


def by_history() -> bool:
    """Whether both stay flat. Agents of each age take turns, a step at a time, and the median step counts."""
    world = Parcels(places=8, parcels=16)
    model, agents = world.model_by("tracking"), len(HISTORIES) * HISTORY_AGENTS
    events = list(islice(world.events(agents), agents * (HISTORIES[-1] + WINDOW)))
    world.check(events)
    groups = [as_records(e for at, e in enumerate(events) if at % len(HISTORIES) == n) for n in range(len(HISTORIES))]
    # Only the first event of each is a reset. Another would end its history.
    assert sum(b'"reset"' in record.value for group in groups for record in group) == agents
    workers = [Worker(model, None) for _ in HISTORIES]
    for worker, group, history in zip(workers, groups, HISTORIES, strict=True):
        worker.answer(group[: history * HISTORY_AGENTS])

    def step(age: int, number: int) -> tuple[float, float]:
        first = (HISTORIES[age] + number) * HISTORY_AGENTS
        count, seconds = workers[age].answer(groups[age][first : first + HISTORY_AGENTS])
        return 1e6 * seconds / count, workers[age].bytes_an_agent()

    rounds = [[step(age, number) for age in range(len(HISTORIES))] for number in range(WINDOW)]
    print(f"\n| tracking, after | {' | '.join(f'{h:,} events' for h in HISTORIES)} | Last ÷ first |")
    print("|---" * (2 + len(HISTORIES)) + "|")
    ratios = []
    for column, name in enumerate(("µs an event", "Bytes an agent")):
        values = [median(each[column] for each in age) for age in zip(*rounds, strict=True)]
        ratios.append(values[-1] / values[0])
        print(f"| {name} | {' | '.join(f'{value:.0f}' for value in values)} | {ratios[-1]:.2f} |")
    print(f"\nLargest ratio: {max(ratios):.2f} (flat: at most {FLAT})")
    return max(ratios) <= FLAT


def main() -> int:
    by_size()
    return int(not by_history())


if __name__ == "__main__":
    sys.exit(main())
