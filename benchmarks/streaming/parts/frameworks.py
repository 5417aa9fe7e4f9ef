"""The worker beside the Python frameworks that take one event at a time."""

from statistics import mean

from benchmarks.streaming import contenders
from benchmarks.streaming.bench import Bench, Speed
from benchmarks.streaming.checks import check_results
from benchmarks.streaming.contenders import OURS
from benchmarks.streaming.verdicts import Verdicts, compare, medians, print_table, spread
from benchmarks.streaming.workload import AGENTS, EVENTS, PARTITIONS, Workload
from tests.kafka.cluster import Cluster
from tests.kafka.streets import Streets

RIVAL_SECONDS = 20


def rivals(bench: Bench) -> Verdicts:
    workload = Workload(Streets(), AGENTS, EVENTS // 10 if bench.quick else EVENTS)
    speeds: dict[str, list[Speed]] = {name: [] for name in bench.chosen(OURS, "quix", "plain_faust")}
    # The first round warms the broker up, and is the one whose output is checked. It is not counted.
    checked = {name: _run(bench, workload, name, check=True)[1] for name in speeds}
    for name in bench.turns(list(speeds)):
        speeds[name].append(_run(bench, workload, name, check=False)[0])
    typical = {name: medians(each) for name, each in speeds.items()}
    print_table(
        ("", "Events/s (range)", "Own CPU, µs an event", "Broker's CPU", "Outputs compared"),
        (
            (
                name,
                spread(each.events_per_second for each in speeds[name]),
                f"{speed.own_cpu_us:.1f}",
                f"{speed.broker_cpu_us:.1f}",
                f"{checked[name]:,}",
            )
            for name, speed in typical.items()
        ),
    )
    rates = {name: speed.events_per_second for name, speed in typical.items()}
    yield from compare("events/s", rates, OURS, "plain_faust", at_least=25)
    yield from compare("events/s", rates, OURS, "quix", at_least=3)


def _run(bench: Bench, workload: Workload, name: str, *, check: bool) -> tuple[Speed, int]:
    """The speed of a new process, and how many of its results were checked."""
    with bench.loaded(workload) as cluster:
        process = contenders.start(cluster, name, PARTITIONS, contenders.prepare(cluster, name, PARTITIONS))
        speed = bench.drain(cluster, process, workload.events, RIVAL_SECONDS)
        if name == OURS:
            cluster.wait_until_committed()
        process.kill()
        if check and name == OURS:
            _print_traffic(cluster, workload.events)
        return speed, check_results(cluster, workload, whole=name == OURS) if check else 0


def _print_traffic(cluster: Cluster, events: int) -> None:
    for topic in ("observations", "agents-changelog", "goals"):
        records = cluster.records(topic)
        size = mean(len(record.key) + len(record.value) for record in records)
        print(f"{topic}: {size:.0f} bytes of key and value a record, {len(records) / events:.2f} records an event")
