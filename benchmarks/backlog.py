"""The peak memory of each command that drains a highly compressed backlog.

Usage: python -m benchmarks.backlog [WORD ...]    With words, only the cases whose names have one of them.
It starts a broker, unless GOALSTREAM_TEST_BROKERS names one.
"""

import os
import sys
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

from streamapp.broker.node import running_broker
from streamapp.system.ports import free_port
from tests.kafka import backlogs
from tests.kafka.cluster import Cluster
from tests.support import COURIER


def reader(caught_up: Callable[..., Any], cluster: Cluster, partitions: int = 64, **shape: Any) -> float:
    cluster.publish(COURIER, "courier", partitions=partitions)
    return backlogs.peak_mb(caught_up(cluster, backlogs.write_results(cluster, partitions, **shape)))


def letters(cluster: Cluster) -> float:
    cluster.publish(COURIER, "courier")
    return backlogs.listing_of_letters(cluster)


small, large = backlogs.worker_on_small_events, backlogs.worker_on_large_events
dashboard, watch = partial(reader, backlogs.caught_up_dashboard), partial(reader, backlogs.caught_up_watch)
CASES: dict[str, Callable[[Cluster], float]] = {
    **{f"worker: 400,000 events of 1.5 KB, {codec}": partial(small, codec=codec) for codec in backlogs.CODECS},
    "worker: a million events of 1.5 KB, zstd, 64 partitions": partial(small, events=10**6, partitions=64),
    "worker: a batch of 12 MB on each of 64 partitions, all codecs": large,
    "worker: a batch of 64 MB on each of 64 partitions, zstd": partial(large, each=160, codec="zstd"),
    "restore: 600 MB of old states, zstd": backlogs.worker_restoring,
    "restore: 1,500 MB of old states, zstd, 64 partitions": partial(
        backlogs.worker_restoring, megabytes=1500, partitions=64
    ),
    "watch: 32,000 results of 20 KB, all codecs": partial(watch, agents=5, steps=100, size=20_000),
    "dashboard: 32,000 results of 20 KB, all codecs": partial(dashboard, agents=5, steps=100, size=20_000),
    "dashboard: 160,000 agents, 3 results of 1.1 KB each": partial(
        dashboard, agents=2500, steps=3, size=1100, action="x" * 400
    ),
    "dashboard: 12,800 agents, 8 steps of 8 KB each": partial(
        dashboard, agents=200, steps=8, size=0, action="x" * 8000
    ),
    "dead-letters: 1,500 letters of 400 KB, zstd": letters,
}


def main(*words: str) -> int:
    peaks = []
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        if not (brokers := os.environ.get("GOALSTREAM_TEST_BROKERS")):
            stack.enter_context(running_broker(port := free_port(), folder / "broker"))
            brokers = f"127.0.0.1:{port}"
        print(f"| Backlog | Peak MB (target: at most {backlogs.MAX_MB}) |\n|---|---|")
        for name, case in CASES.items():
            if not words or any(word in name for word in words):
                with Cluster(brokers, folder, quiet=True) as cluster:
                    peaks.append(case(cluster))
                print(f"| {name} | {peaks[-1]:,.0f} |", flush=True)
    if not peaks:
        sys.exit(f"no case has any of these words: {', '.join(words)}")
    return int(max(peaks) > backlogs.MAX_MB)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
