"""The worker beside other frameworks on one real broker, and its latency, memory, scaling and failover.

Usage: python -m benchmarks.streaming [rivals] [latency] [agents] [shapes] [methods] [tracking] [failover] [release]

With no name, it runs all.
"""

import sys
import tempfile
import time
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from statistics import mean, median, quantiles

import psutil

from benchmarks.streaming.bench import PARTITIONS, Bench, Speed, Workload, check_results
from benchmarks.streaming.live import stream
from benchmarks.streaming.parcels import Parcels
from streamapp.broker.node import running_broker
from streamapp.system.ports import free_port
from tests.kafka.cluster import Cluster, Process
from tests.kafka.streets import Streets
from tests.release.installation import TODAY, install_release
from tests.support import ROOT, eventually

AGENTS = 10_000
EVENTS = 1_000_000
ROUNDS = 3
RELEASE_EVENTS = 600_000
RELEASE_ROUNDS = 10
"""More, since a difference of 5% is less than one round varies."""
RIVAL_SECONDS = 20
RATE = 1000
TRACKING_EVENTS = 600_000
TRACKING_SECONDS = 8
CHECKED_EVENTS = 10_000

Verdicts = Iterator[tuple[str, bool]]


def rivals(bench: Bench) -> Verdicts:
    workload = Workload(Streets(), AGENTS, EVENTS)
    speeds: dict[str, list[Speed]] = {name: [] for name in ("goalstream", "ceiling", "quix", "plain_faust")}
    checked, result_bytes = {}, 0
    # The first round warms the broker up, and is the one whose output is checked. It is not counted.
    for number in range(ROUNDS + 1):
        for name, measured in speeds.items():
            with bench.loaded(workload) as cluster:
                process = _start(cluster, name, result_bytes)
                measured.append(bench.drain(cluster, process, EVENTS, RIVAL_SECONDS))
                if name == "goalstream":
                    cluster.wait_until_committed()
                process.kill()
                if number == 0 and name == "ceiling":
                    checked[name] = _check_copy(cluster, result_bytes)
                elif number == 0:
                    checked[name] = check_results(cluster, workload, whole=name == "goalstream")
                if not result_bytes:
                    result_bytes = _print_traffic(cluster)
    print("\n| | Events/s (range) | Own CPU µs | Broker CPU µs | Outputs checked |\n|---|---|---|---|---|")
    rates = {}
    for name, (_, *measured) in speeds.items():
        each, own, broker = zip(*measured, strict=True)
        rates[name] = median(each)
        spread = f"{rates[name]:,.0f} ({min(each):,.0f}–{max(each):,.0f})"
        print(f"| {name} | {spread} | {median(own):.1f} | {median(broker):.1f} | {checked[name]:,} |")
    for name, target in (("plain_faust", 25), ("quix", 3), ("ceiling", 0.5)):
        ratio = rates["goalstream"] / rates[name]
        yield f"{ratio:.2f}× {name} (target: at least {target}×)", ratio >= target


def latency(bench: Bench) -> Verdicts:
    for flags in ((), ("--early-results",)):
        name, workload = " ".join(flags) or "default", Workload(Streets(), AGENTS, AGENTS)
        with bench.loaded(workload) as cluster:
            processes = psutil.Process(cluster.start_worker(*flags).popen.pid), bench.broker_process
            cluster.wait_until_committed()
            # The first half minute is not counted: Java is still compiling the broker's code for small requests.
            for seconds in (30, 30):
                for process in processes:
                    process.cpu_percent()
                seen = stream(cluster, workload.more, RATE, seconds)
            own, broker = (process.cpu_percent() for process in processes)
        print(f"\n{name}: at {RATE}/s the worker uses {own:.0f}% of a core, and the broker {broker:.0f}%")
        for isolation, arrivals in seen.items():
            cuts = quantiles((1000 * (arrival.read - arrival.sent) for arrival in arrivals), n=100)
            yield f"{name}, {isolation}: p50 {cuts[49]:.0f} ms, p99 {cuts[98]:.0f} ms (target: 50)", cuts[98] <= 50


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
            print(f"| {count:,} | {_cells(speed)} | {megabytes} | {ready:.1f} | {written:,} |")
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
        print(f"| {goals} | {side**2:,} | {_cells(speed)} | {mean(states.values()):.0f} |")
    by_goals, by_facts = cost[200, 20] / cost[20, 20], cost[20, 224] / cost[20, 20]
    yield f"10× the goals: {by_goals:.2f}× the CPU for an event (target: at most 10×)", by_goals <= 10
    yield f"125× the facts: {by_facts:.2f}× the CPU for an event (flat: at most 1.25×)", by_facts <= 1.25


def methods(bench: Bench) -> Verdicts:
    workloads = {method: Workload(Streets(method=method), AGENTS, EVENTS) for method in ("fpv", "plans", "landmarks")}
    speeds: dict[str, list[Speed]] = {method: [] for method in workloads}
    for _ in range(ROUNDS + 1):
        for method, workload in workloads.items():
            with bench.loaded(workload) as cluster:
                speeds[method].append(bench.drain(cluster, cluster.start_worker(), EVENTS))
    # The first round warms the broker up.
    medians = {method: Speed(*map(median, zip(*each[1:], strict=True))) for method, each in speeds.items()}
    print("\n| Method | Events/s | CPU µs |\n|---|---|---|")
    for method, speed in medians.items():
        print(f"| {method} | {_cells(speed)} |")
    ratio = medians["plans"].events_per_second / medians["fpv"].events_per_second
    yield f"plans: {ratio:.2f}× fpv (target: at least 0.7×)", ratio >= 0.7


def tracking(bench: Bench) -> Verdicts:
    """`tracking` beside `fpv`: on the usual workload, whose agents share states, and on one where none repeats."""
    parcels = Parcels()
    parcels.check(islice(parcels.events(AGENTS), TRACKING_EVENTS))
    comparisons = (
        ("the usual workload", Streets(), Streets(method="tracking").model, 0.3),
        ("states that never repeat", parcels, parcels.model_by("tracking"), 0.15),
    )

    def speed(workload: Workload) -> Speed:
        with bench.loaded(workload) as cluster:
            return bench.drain(cluster, cluster.start_worker(), workload.events, TRACKING_SECONDS)

    verdicts = []
    print("\n| Workload | Method | Events/s | CPU µs |\n|---|---|---|---|")
    for name, world, model, target in comparisons:
        with bench.loaded(few := Workload(world, AGENTS // 20, CHECKED_EVENTS).under(model)) as cluster:
            cluster.start_worker()
            cluster.wait_until_committed()
            check_results(cluster, few, whole=True)
        workload = Workload(world, AGENTS, TRACKING_EVENTS)
        if not verdicts:
            speed(workload)  # Warms the broker up.
        rounds = [(speed(workload), speed(workload.under(model))) for _ in range(ROUNDS)]
        for method, measured in zip(("fpv", "tracking"), zip(*rounds, strict=True), strict=True):
            print(f"| {name} | {method} | {_cells(Speed(*map(median, zip(*measured, strict=True))))} |", flush=True)
        ratios = [ours.events_per_second / fpv.events_per_second for fpv, ours in rounds]
        found = f"{median(ratios):.2f}× fpv, {min(ratios):.2f} to {max(ratios):.2f} by round"
        verdicts.append((f"tracking, {name}: {found} (target: at least {target}×)", median(ratios) >= target))
    yield from verdicts


def release(bench: Bench) -> Verdicts:
    """Today's worker and the released one under `fpv`, taking turns to go first.

    Both are timed from their start. The release scores a whole fetch before its first output, and today's worker does
    not, so a time from the first output would leave out more of the release's work.
    """
    workload = Workload(Streets(), AGENTS, RELEASE_EVENTS)
    with tempfile.TemporaryDirectory() as folder:
        workers = {"today": TODAY, "release": install_release(Path(folder))}
        speeds: dict[str, list[Speed]] = {name: [] for name in workers}
        for number in range(RELEASE_ROUNDS + 1):
            for name in sorted(workers, reverse=number % 2 == 1):
                with bench.loaded(workload) as cluster:
                    worker = cluster.start_worker(program=workers[name].program)
                    speeds[name].append(bench.drain(cluster, worker, RELEASE_EVENTS, with_start=True))
    print("\n| Worker | Events/s | CPU µs |\n|---|---|---|")
    # The first round warms the broker up.
    for name, (_, *measured) in speeds.items():
        print(f"| {name} | {_cells(Speed(*map(median, zip(*measured, strict=True))))} |")
    _, *ratios = (now.events_per_second / then.events_per_second for now, then in zip(*speeds.values(), strict=True))
    spread = f"{min(ratios):.2f} to {max(ratios):.2f} by round"
    yield f"{median(ratios):.3f}× the release, {spread} (target: at least 0.95×)", median(ratios) >= 0.95


def failover(bench: Bench) -> Verdicts:
    """From `kill -9` of one of two workers until every partition has answered an observation sent after it."""
    workload, gaps = Workload(Streets(), AGENTS, EVENTS), []
    with bench.loaded(workload) as cluster:
        workers = [cluster.start_worker()]
        for _ in range(ROUNDS):
            workers.append(cluster.start_worker())
            cluster.wait_until_shared(workers, PARTITIONS)
            cluster.wait_until_committed()
            gaps.append(_gap_after_kill(cluster, workload, workers.pop(0)))
    yield f"failover: {', '.join(f'{gap:.1f}' for gap in gaps)} s (target: at most 15)", max(gaps) <= 15


def _cells(speed: Speed) -> str:
    return f"{speed.events_per_second:,.0f} | {speed.own_cpu_us:.1f}"


def _gap_after_kill(cluster: Cluster, workload: Workload, victim: Process) -> float:
    killed = []
    seen = stream(cluster, workload.more, RATE, 20, lambda: (killed.append(time.perf_counter()), victim.popen.kill()))
    after = [arrival for arrival in seen["read_committed"] if arrival.sent > killed[0]]
    return max(min(a.read for a in after if a.partition == partition) for partition in range(PARTITIONS)) - killed[0]


def _start(cluster: Cluster, name: str, result_bytes: int) -> Process:
    if name == "goalstream":
        return cluster.start("worker")
    own = [result_bytes] if name == "ceiling" else [cluster.folder / "model.json", PARTITIONS]
    cluster.variables["PYTHONPATH"] = str(ROOT)
    module = f"benchmarks.streaming.rivals.{name}"
    return cluster.start(module, cluster.brokers, cluster.prefix, *own, program=(sys.executable, "-m"))


def _check_copy(cluster: Cluster, size: int) -> int:
    copies = {(record.partition, record.offset): record.value for record in cluster.records("goals")}
    assert copies == {(r.partition, r.offset): r.value.ljust(size) for r in cluster.records("observations")}
    return len(copies)


def _print_traffic(cluster: Cluster) -> int:
    """Returns the mean size of a result."""
    sizes = {}
    for topic in ("observations", "agents-changelog", "goals"):
        records = cluster.records(topic)
        sizes[topic] = mean(len(record.value) for record in records)
        with_key = mean(len(record.key) for record in records) + sizes[topic]
        print(f"{topic}: {with_key:.0f} bytes of key and value a record, {len(records) / EVENTS:.2f} records an event")
    return round(sizes["goals"])


def main(names: list[str]) -> int:
    parts = {part.__name__: part for part in (rivals, latency, agents, shapes, methods, tracking, failover, release)}
    if not set(names) <= set(parts):
        sys.exit(__doc__)
    port, missed = free_port(), 0
    with tempfile.TemporaryDirectory() as data, running_broker(port, Path(data)) as broker:
        bench = Bench(f"127.0.0.1:{port}", psutil.Process(broker.pid))
        for name in names or parts:
            for verdict, met in parts[name](bench):
                print(f"{'met   ' if met else 'MISSED'} {verdict}", flush=True)
                missed += not met
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
