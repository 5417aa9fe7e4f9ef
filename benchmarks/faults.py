"""The long fault run: every kind of fault in a seeded order: on one broker, on three, and with early results.

Usage: python -m benchmarks.faults [SEED [METHOD]]
"""

import logging
import random
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from goalrec.methods.registry import DEFAULT_METHOD
from tests.kafka.faults import ONE_BROKER_FAULTS, THREE_BROKER_FAULTS, WORKER_FAULTS, Harness

# Brokers, whether results are sent early, and the faults.
PLANS = (
    (1, False, (WORKER_FAULTS + ONE_BROKER_FAULTS) * 4),
    (3, False, WORKER_FAULTS + THREE_BROKER_FAULTS * 2),
    (1, True, WORKER_FAULTS + ONE_BROKER_FAULTS),
)
RATE = 2000
AGENTS = 10_000


def main(seed: int, method: str) -> int:
    logging.getLogger("aiokafka").setLevel(logging.CRITICAL)  # The harness's own clients meet the faults too.
    failed = False
    for brokers, early, plan in PLANS:
        faults, start = random.Random(seed).sample(plan, len(plan)), time.monotonic()
        with (
            tempfile.TemporaryDirectory() as folder,
            Harness(Path(folder), seed, brokers, AGENTS, RATE, early=early, method=method, states=True) as harness,
        ):
            harness.begin()
            for fault in faults:
                print(f"{time.monotonic() - start:5.0f} s  {fault}", file=sys.stderr, flush=True)
                harness.inject(fault)
            seconds = time.monotonic() - start
            committed, uncommitted = harness.end()
            compacted = [topic for topic in ("agents-changelog", "models") if harness.was_compacted(topic)]
        print(f"{brokers} broker(s), early {early}, {len(faults)} faults in {seconds:.0f} s: {dict(Counter(faults))}")
        print(f"  compacted: {compacted}\n  read_committed: {committed}\n  read_uncommitted: {uncommitted}", flush=True)
        failed |= bool(committed.faults or uncommitted.faults)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 0, sys.argv[2] if len(sys.argv) > 2 else DEFAULT_METHOD))
