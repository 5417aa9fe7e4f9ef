"""What warm processes cost at a steady, low rate and with nothing to do, and how long a reader waits for them."""

import time
from contextlib import ExitStack

from benchmarks.streaming.bench import Bench
from benchmarks.streaming.contenders import CEILING, EARLY, OURS, STREAMS
from benchmarks.streaming.job import Job, running_job
from benchmarks.streaming.live import RATE, Steady, steady
from benchmarks.streaming.usage import meter
from benchmarks.streaming.verdicts import Verdicts, compare, medians, print_table, spread
from benchmarks.streaming.workload import AGENTS

ROUND_SECONDS = 7
IDLE_SECONDS = 10
JVM_WARM_UP_EVENTS = 500_000
JVM_WARM_UP_SECONDS = 40


def latency(bench: Bench) -> Verdicts:
    names = bench.chosen(OURS, STREAMS, EARLY, CEILING)
    rounds: dict[str, list[Steady]] = {name: [] for name in names}
    with ExitStack() as stack:
        jobs = [stack.enter_context(running_job(bench, name)) for name in names]
        for job in jobs:
            _warm_up(job)
        for job in bench.turns(jobs):
            rounds[job.name].append(steady(job, ROUND_SECONDS))
        checked = {job.name: job.check() for job in jobs}
        shares = meter([job.pid for job in jobs])
        time.sleep(IDLE_SECONDS / 2 if bench.quick else IDLE_SECONDS)
        idle = dict(zip(names, shares(), strict=True))

    typical = {name: medians(each) for name, each in rounds.items()}
    print_table(
        (f"At {RATE:,}/s", "p50, ms", "p99 (range)", "% of a core (range)", "Broker's %", "Idle %", "Outputs compared"),
        (
            (
                name,
                f"{figures.p50_ms:.0f}",
                spread(each.p99_ms for each in rounds[name]),
                spread((each.own_share for each in rounds[name]), ".1f"),
                f"{figures.broker_share:.1f}",
                f"{idle[name]:.1f}",
                checked[name],
            )
            for name, figures in typical.items()
        ),
    )
    p99s = {name: figures.p99_ms for name, figures in typical.items()}
    yield from compare("share of a core", {n: f.own_share for n, f in typical.items()}, OURS, STREAMS, at_most=1)
    yield from compare("p99", p99s, OURS, STREAMS, at_most=1)
    yield from compare("p99", p99s, EARLY, CEILING, at_most=1.5)
    yield from compare("idle share of a core", idle, OURS, STREAMS)


def _warm_up(job: Job) -> None:
    """Gives every agent a state. A JVM needs far more: to compile its code for a record, a poll and a commit."""
    compiles = job.name == STREAMS and not job.bench.quick
    job.drain(JVM_WARM_UP_EVENTS if compiles else 2 * AGENTS)
    steady(job, JVM_WARM_UP_SECONDS if compiles else 1)
