"""The worker beside itself: under other methods, and as it was released."""

import tempfile
from itertools import islice
from pathlib import Path
from statistics import median

from benchmarks.streaming.bench import Bench, Speed
from benchmarks.streaming.checks import check_results
from benchmarks.streaming.parcels import Parcels
from benchmarks.streaming.verdicts import Verdicts, medians
from benchmarks.streaming.workload import AGENTS, EVENTS, Workload
from tests.kafka.streets import Streets
from tests.release.installation import TODAY, install_release

RELEASE_EVENTS = 600_000
RELEASE_ROUNDS = 10
"""More, since a difference of 5% is less than one round varies."""
TRACKING_EVENTS = 600_000
TRACKING_SECONDS = 8
CHECKED_EVENTS = 10_000


def methods(bench: Bench) -> Verdicts:
    workloads = {method: Workload(Streets(method=method), AGENTS, EVENTS) for method in ("fpv", "plans", "landmarks")}
    speeds: dict[str, list[Speed]] = {method: [] for method in workloads}
    for _ in range(bench.rounds + 1):
        for method, workload in workloads.items():
            with bench.loaded(workload) as cluster:
                speeds[method].append(bench.drain(cluster, cluster.start_worker(), EVENTS))
    # The first round warms the broker up.
    typical = {method: medians(each[1:]) for method, each in speeds.items()}
    print("\n| Method | Events/s | CPU µs |\n|---|---|---|")
    for method, speed in typical.items():
        print(f"| {method} | {speed.cells()} |")
    ratio = typical["plans"].events_per_second / typical["fpv"].events_per_second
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
        rounds = [(speed(workload), speed(workload.under(model))) for _ in range(bench.rounds)]
        for method, measured in zip(("fpv", "tracking"), zip(*rounds, strict=True), strict=True):
            print(f"| {name} | {method} | {medians(measured).cells()} |", flush=True)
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
        print(f"| {name} | {medians(measured).cells()} |")
    _, *ratios = (now.events_per_second / then.events_per_second for now, then in zip(*speeds.values(), strict=True))
    spread = f"{min(ratios):.2f} to {max(ratios):.2f} by round"
    yield f"{median(ratios):.3f}× the release, {spread} (target: at least 0.95×)", median(ratios) >= 0.95
