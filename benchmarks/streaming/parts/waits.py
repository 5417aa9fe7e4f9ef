"""How long a reader goes without results: after a process starts, and after one is killed."""

import time
from contextlib import ExitStack
from statistics import median

from confluent_kafka import ConsumerGroupState
from confluent_kafka.admin import AdminClient

from benchmarks.streaming.bench import Bench
from benchmarks.streaming.contenders import OURS, SESSION_SECONDS, STREAMS
from benchmarks.streaming.job import Job, new_job, running_job
from benchmarks.streaming.live import RATE, reading, traffic
from benchmarks.streaming.verdicts import Verdicts, compare, print_table, spread

WAITING_EVENTS = 100
EVENTS_BEFORE_FAILOVER = 300_000
LONGEST_FAILOVER = 15


def startup(bench: Bench) -> Verdicts:
    """From starting a process on new topics, where a few events wait, until a `read_committed` reader has a result."""
    waits: dict[str, list[float]] = {name: [] for name in bench.chosen(OURS, STREAMS)}
    for name in bench.turns(list(waits)):
        with new_job(bench, name, waiting=WAITING_EVENTS) as job:
            waits[name].append(_wait_after_start(job))
    yield from _report("start to first result", waits)


def failover(bench: Bench) -> Verdicts:
    """From `kill -9` of one of two processes until every partition has answered an observation sent after it."""
    waits: dict[str, list[float]] = {name: [] for name in bench.chosen(OURS, STREAMS)}
    with ExitStack() as stack:
        jobs = [stack.enter_context(running_job(bench, name)) for name in waits]
        for job in jobs:
            job.drain(EVENTS_BEFORE_FAILOVER // 5 if bench.quick else EVENTS_BEFORE_FAILOVER)
        for job in bench.turns(jobs):
            waits[job.name].append(_wait_after_kill(job))
        for job in jobs:
            job.check()
    yield from _report("failover", waits)
    if longest := max(waits.get(OURS, [0])):
        yield f"failover: at worst {longest:.1f} s (target: at most {LONGEST_FAILOVER})", longest <= LONGEST_FAILOVER


def _report(what: str, waits: dict[str, list[float]]) -> Verdicts:
    print_table(("", f"{what.capitalize()}, s (range)"), ((name, spread(each, ".1f")) for name, each in waits.items()))
    yield from compare(what, {name: median(each) for name, each in waits.items()}, OURS, STREAMS)


def _wait_after_start(job: Job) -> float:
    with reading(job) as reader:
        started = time.perf_counter()
        job.start()
        job.wait_until(lambda: (message := reader.poll(0.1)) is not None and not message.error(), "result", every=0)
        return time.perf_counter() - started


def _wait_after_kill(job: Job) -> float:
    """Adds a process and kills that one, so that the one to take over is warm."""
    admin = AdminClient({"bootstrap.servers": job.cluster.brokers})
    job.start()
    job.wait_until(lambda: _is_shared(admin, job), "sharing of the partitions", every=0.2)
    with traffic(job) as flow:
        flow.send(RATE)
        killed = time.perf_counter()
        job.processes.pop().kill()
        flow.send(RATE * SESSION_SECONDS // 2)

        def recovered() -> bool:
            flow.send(RATE // 4)
            return flow.has_caught_up(seconds=1)

        job.wait_until(recovered, "takeover", every=0)
        after = [arrival for arrival in flow.arrivals() if arrival.sent > killed]
    return max(min(a.read for a in after if a.partition == number) for number in range(job.partitions)) - killed


def _is_shared(admin: AdminClient, job: Job) -> bool:
    """Whether each process has an equal share of the observations' partitions."""
    (answer,) = admin.describe_consumer_groups([job.cluster.topic("workers")], request_timeout=30).values()
    group, topic = answer.result(), job.cluster.topic("observations")
    if group.state != ConsumerGroupState.STABLE:
        return False
    shares = [sum(each.topic == topic for each in member.assignment.topic_partitions) for member in group.members]
    return shares == [job.partitions // len(job.processes)] * len(job.processes)
