"""Today's workers and commands beside the release's, on the same topics."""

import json
import signal

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.kafka.faults import Harness
from tests.kafka.transaction_states import ids_in_use
from tests.kafka.workload import lines, without_sources
from tests.release.installation import TODAY
from tests.release.shapes import fields_of
from tests.support import BRIEFCASE, CASES, COURIER, MOVE, PICK, WAREHOUSE, eventually, fetch, json_lines, trace_of

METHODS = ("fpv", "plans", "landmarks")
AGENT = "?model=courier&agent=robot"
DASHBOARD_ROUTES = (
    *("/", "/agent", "/models", "/dead-letters", "/api/nothing"),
    *(f"/api/{view}" for view in ("status", "fleet", "agents", "models", "dead-letters")),
    *(f"/api/{view}{AGENT}" for view in ("result", "agent")),
)


def test_the_releases_records_and_changelog_open_whole_and_its_agents_go_on(cluster, release, tmp_path):
    sources = {f"{source.name}-{method}": (source, method) for source in (WAREHOUSE, BRIEFCASE) for method in METHODS}
    events = []
    for name, (source, method) in sources.items():
        release.run("compile", source, "--method", method, "--plans", 4, "-o", tmp_path / name)
        cluster.publish(tmp_path / name, name, program=release.program)
        events += [(step, name, action) for step, action in enumerate(trace_of(source))]
    events = [("robot", {"model": m, "action": a, "id": n}) for n, (_, m, a) in enumerate(sorted(events))]

    # Each takes over where the other stopped, in the middle of every agent's trace.
    turns = events[:12], events[12:24], events[24:30], events[30:]
    for installation, turn in zip((release, TODAY, release, TODAY), turns, strict=True):
        cluster.produce(turn)
        worker = cluster.start_worker(program=installation.program)
        cluster.wait_until_committed()
        worker.stop()

    results = without_sources(cluster.results())
    assert len(results) == len(events)
    for name in sources:
        trace = lines(event for event in events if event[1]["model"] == name)
        expected = json_lines(release.run("recognize", tmp_path / name, "--obs", "-", "--json", stdin=trace).stdout)
        assert [result for result in results if result["model"] == name] == expected
    then, now = (cluster.run("models", "--json", program=each.program).stdout for each in (release, TODAY))
    assert json_lines(now) == json_lines(then)


def test_the_releases_worker_opens_todays_models_of_format_1_and_keeps_its_version_beside_a_later_one(cluster, release):
    cluster.publish(CASES / "impossible-goal-ties", "sink")
    cluster.publish(COURIER, "courier")
    worker = cluster.start_worker(program=release.program)
    cluster.produce([MOVE, ("robot", {"model": "sink", "action": "(wash pan)"})])
    cluster.wait_until_committed()
    cluster.publish(COURIER, "courier", "--method", "plans", "--plans", 2)
    cluster.produce([PICK])
    worker.wait_for("its format is 2, and this release reads format 1. Upgrade goalstream. Still serving version")
    cluster.wait_until_committed()
    worker.stop()
    cluster.start_worker()
    cluster.produce([PICK])
    seen = [(r["model"], r["step"], r["goals"], "probabilities" in r) for r in cluster.results()]
    assert seen == [
        ("courier", 1, ["g1"], False),
        ("sink", 1, ["pan"], False),
        ("courier", 2, ["g1"], False),
        ("courier", 3, ["g1"], True),
    ]


def test_the_releases_worker_takes_no_tracking_model_and_no_reset_with_a_state(cluster, release):
    cluster.publish(COURIER, "courier")
    worker = cluster.start_worker(program=release.program)
    cluster.produce([MOVE])
    cluster.wait_until_committed()
    for name in ("courier", "new"):
        cluster.publish(COURIER, name, "--method", "tracking")
    reset = ("robot", {"model": "courier", "reset": True, "state": ["(at lab)"]})
    cluster.produce([("robot", MOVE[1] | {"model": "new"}), reset, PICK])
    assert [(result["step"], "remaining" in result) for result in cluster.results()] == [(1, False), (2, False)]
    worker.stop()
    assert worker.stderr.count("Still serving version") == 1

    # Once restarted it has no earlier version to keep.
    worker = cluster.start_worker(program=release.program)
    cluster.produce([("robot", {"model": "courier", "action": "(move store dock)"})])
    cluster.wait_until_committed()
    worker.stop()
    reasons = [dict(letter.headers)["reason"] for letter in cluster.records("dead-letters")]
    assert reasons == [b"unknown-model", b"wrong-shape", b"unknown-model"]

    cluster.start_worker()
    cluster.run("dead-letters", "--resend")
    eventually(lambda: len(cluster.records("goals")) == 4, "the results of the re-sent letters")
    resent = [json.loads(record.value) for record in cluster.records("goals")[2:]]
    assert [(r["model"], r["step"], "remaining" in r) for r in resent] == [("new", 1, True), ("courier", 3, True)]


def test_the_releases_worker_stops_at_a_tracked_agent_until_reprocess_has_forgotten_it(cluster, release):
    cluster.publish(COURIER, "courier", "--method", "tracking")
    worker = cluster.start_worker()
    cluster.produce([MOVE])
    cluster.wait_until_committed()
    worker.stop()
    cluster.publish(COURIER, "courier")

    refusal = "agent state has format 2, and this release reads 1. Upgrade goalstream"
    # Its search for idle agents meets the state at once. Without that, the agent's next observation does.
    assert refusal in cluster.start_worker(program=release.program).ends_with(1)
    cluster.produce([PICK])
    assert refusal in cluster.start_worker("--expire-after", "never", program=release.program).ends_with(1)
    assert (len(cluster.records("goals")), cluster.records("dead-letters")) == (1, [])

    cluster.run("reprocess", "--from", "current")
    cluster.start_worker(program=release.program)
    assert [(r["step"], r["action"]) for r in cluster.results()] == [(1, MOVE[1]["action"]), (1, PICK[1]["action"])]


@pytest.mark.usefixtures("kafka_installed")
def test_an_old_and_a_new_worker_hand_partitions_both_ways_under_load(tmp_path, release):
    with Harness(tmp_path, seed=2, rate=500, program=release.program) as harness:
        harness.begin()
        for fault in ("rolling_restart", "kill"):
            for successor in (TODAY, release):
                harness.program = successor.program
                harness.inject(fault)
                assert [worker.popen.args[0] for worker in harness.workers] == [*successor.program]
        committed, uncommitted = harness.end()
        assert committed.faults == uncommitted.faults == {}
        assert committed.observations >= harness.load.committed > 1000


@pytest.mark.parametrize("frozen", ["old", "new"])
def test_an_old_and_a_new_worker_fence_each_other_and_share_no_transaction_while_together(cluster, release, frozen):
    def to_each_partition(event):
        for partition in range(4):
            cluster.produce([event], partition=partition)

    first, second = (release, TODAY) if frozen == "old" else (TODAY, release)
    cluster.publish(COURIER, "courier")
    stale = cluster.start_worker("--session-timeout", 6, "--commit-interval", 10, program=first.program)
    eventually(lambda: all(cluster.end_offsets("agents-changelog").values()), "the first positions")
    to_each_partition(MOVE)
    eventually(lambda: len(cluster.records("goals", "read_uncommitted")) == 4, "the results in open transactions")
    stale.popen.send_signal(signal.SIGSTOP)
    assert cluster.agent_keys() == set()
    successor = cluster.start_worker(program=second.program)
    cluster.wait_until_committed()
    stale.popen.send_signal(signal.SIGCONT)
    cluster.wait_until_shared([stale, successor])
    to_each_partition(PICK)
    steps = [(result["source"]["partition"], result["step"]) for result in cluster.results()]
    assert sorted(steps) == [(partition, step) for partition in range(4) for step in (1, 2)]
    assert ids_in_use(cluster) == [0, 1, 2, 3]


def test_every_route_json_field_header_and_metric_is_kept(cluster, release):
    def offered(installation):
        cluster.use_new_prefix()
        run_by = {"program": installation.program}
        cluster.publish(COURIER, "courier", **run_by)
        worker, dashboard = cluster.start_worker(**run_by), cluster.start("dashboard", "--port", 0, **run_by)
        told = {"model": "courier", "facts": ["(at lab)", "(odd)"], "id": "simulated:1/2:g1", "ts": 1}
        cluster.produce([MOVE, PICK, ("robot", told), ("robot", {"model": "other", "reset": True})])
        found = {
            "results": cluster.results(),
            "headers": dict.fromkeys(dict(cluster.records("dead-letters")[0].headers)),
        }
        for command in (["models"], ["doctor"], ["dead-letters"], ["watch", "--from-beginning", "--count", 3]):
            found[command[0]] = json_lines(cluster.run(*command, "--json", **run_by).stdout)

        page, web = dashboard.address(), f"http://127.0.0.1:{worker.port}"
        eventually(lambda: fetch(f"{page}/api/result{AGENT}")[1].get("step") == 3, "the dashboard's results")
        eventually(lambda: fetch(f"{page}/api/status")[1]["dead_letters"], "the dashboard's dead letter")
        eventually(lambda: fetch(f"{page}/api/models")[1]["models"], "the dashboard's model")
        for base, routes in ((page, DASHBOARD_ROUTES), (web, ("/live", "/ready", "/status"))):
            found |= {route: dict([fetch(base + route)]) for route in routes}
        families = text_string_to_metric_families(fetch(f"{web}/metrics")[1])
        found["metrics"] = {f"{f.type} {s.name} {sorted(s.labels)}": 0 for f in families for s in f.samples}
        for process in (worker, dashboard):
            process.stop()
        return fields_of(json.loads(json.dumps(found)))

    then = offered(release)
    assert {"./status.200.agents: number", ".metrics.gauge goalstream_lag ['partition']", ".headers.reason"} < then
    assert then - offered(TODAY) == set()
