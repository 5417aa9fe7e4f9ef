"""How a worker's cost grows with its agents, and with a model's goals and facts."""

import time
from statistics import mean

import psutil

from benchmarks.streaming.bench import Bench
from benchmarks.streaming.checks import check_results
from benchmarks.streaming.verdicts import Verdicts
from benchmarks.streaming.workload import AGENTS, EVENTS, Workload
from tests.kafka.streets import Streets
from tests.support import eventually


def agents(bench: Bench) -> Verdicts:
    """Resident memory beyond that of a worker that has done as much work for 1,000 agents."""
    print(
        "\n| Agents | Events/s | CPU µs | MB | MB after a restart | Start to ready, s | Changelog records |\n"
        + "|---" * 7
        + "|"
    )
    memory = {}
    for count in (1000, 100_000, 1_000_000):
        with bench.loaded(Workload(Streets(), count, 3 * EVENTS)) as cluster:
            worker = cluster.start_worker()
            speed = bench.drain(cluster, worker, 3 * EVENTS)
            cluster.wait_until_committed()
            working = psutil.Process(worker.popen.pid).memory_info().rss
            worker.stop()
            started, worker = time.perf_counter(), cluster.start_worker()
            assert eventually(worker.status, "the restore", 120, 0.05)["agents"] == count
            ready = time.perf_counter() - started
            memory[count] = working, psutil.Process(worker.popen.pid).memory_info().rss
            megabytes = " | ".join(f"{size / 1e6:.0f}" for size in memory[count])
            written = sum(cluster.end_offsets("agents-changelog").values())
            print(f"| {count:,} | {speed.cells()} | {megabytes} | {ready:.1f} | {written:,} |")
    for count in (100_000, 1_000_000):
        each = [(size - base) / (count - 1000) for size, base in zip(memory[count], memory[1000], strict=True)]
        yield (
            f"{count:,} agents: {each[0]:.0f} bytes each, {each[1]:.0f} after a restart (target: at most 500)",
            max(each) <= 500,
        )


def shapes(bench: Bench) -> Verdicts:
    print("\n| Goals | Facts | Events/s | CPU µs | Stored bytes an agent |\n|---|---|---|---|---|")
    cost = {}
    for goals, side in ((20, 20), (200, 20), (20, 224)):
        workload = Workload(Streets(side, goals), AGENTS, EVENTS // 2)
        with bench.loaded(workload) as cluster:
            speed = bench.drain(cluster, cluster.start_worker(), workload.events)
            cluster.wait_until_committed()
            check_results(cluster, workload, whole=True)
            states = {r.key: len(r.value) for r in cluster.records("agents-changelog") if r.key.startswith(b"streets/")}
        cost[goals, side] = speed.own_cpu_us
        print(f"| {goals} | {side**2:,} | {speed.cells()} | {mean(states.values()):.0f} |")
    by_goals, by_facts = cost[200, 20] / cost[20, 20], cost[20, 224] / cost[20, 20]
    yield f"10× the goals: {by_goals:.2f}× the CPU for an event (target: at most 10×)", by_goals <= 10
    yield f"125× the facts: {by_facts:.2f}× the CPU for an event (flat: at most 1.25×)", by_facts <= 1.25
