"""What more partitions cost the broker under the same load."""

import time
from statistics import median

from benchmarks.streaming.bench import Bench
from benchmarks.streaming.contenders import NO_JOB, OURS, STREAMS
from benchmarks.streaming.job import running_job
from benchmarks.streaming.live import RATE, Steady, steady
from benchmarks.streaming.usage import meter
from benchmarks.streaming.verdicts import Verdicts, compare, medians, print_table, spread

FEW, MANY = 8, 64
ROUND_SECONDS = 3
JVM_WARM_UP_EVENTS = 200_000
IDLE_SECONDS = 2


def partitions(bench: Bench) -> Verdicts:
    rows, verdicts = [], []
    for name in bench.chosen(OURS, STREAMS, NO_JOB):
        rounds, idle = _measure(bench, name)
        for count, measured in rounds.items():
            broker, typical = spread((each.broker_share for each in measured), ".1f"), medians(measured)
            rows.append((name, count, broker, f"{typical.own_share:.1f}", f"{typical.p99_ms:.0f}", f"{idle:.1f}"))
        shares = {f"{count} partitions": median(each.broker_share for each in rounds[count]) for count in rounds}
        target = 1.5 if name == OURS else None
        verdicts += compare(f"broker's CPU, {name}", shares, f"{MANY} partitions", f"{FEW} partitions", at_most=target)
    head = f"At {RATE:,}/s", "Partitions", "Broker's % of a core (range)", "Own %", "p99, ms", "Broker's %, both idle"
    print_table(head, rows)
    yield from verdicts


def _measure(bench: Bench, name: str) -> tuple[dict[int, list[Steady]], float]:
    """The rounds for each count of partitions, and the broker's share of a core while both jobs are idle.

    One job idles during the other's round, so that share bounds what it adds to the figures.
    """
    rounds: dict[int, list[Steady]] = {FEW: [], MANY: []}
    with running_job(bench, name, FEW) as few, running_job(bench, name, MANY) as many:
        for job in (few, many):
            if name == STREAMS and not bench.quick:
                job.drain(JVM_WARM_UP_EVENTS)
            steady(job, 1 if bench.quick or name == NO_JOB else ROUND_SECONDS)
        for job in bench.turns([few, many]):
            rounds[job.partitions].append(steady(job, ROUND_SECONDS))
        shares = meter([bench.broker_pid])
        time.sleep(IDLE_SECONDS)
        return rounds, shares()[0]
