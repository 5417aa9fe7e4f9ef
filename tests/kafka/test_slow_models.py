"""Workers under a model that is slow to score or to load."""

import sys
import time
from itertools import islice

import goalrec
from tests.kafka import slow_worker
from tests.kafka.audit import audit
from tests.kafka.streets import Streets
from tests.support import COURIER, MOVE, PICK, eventually, fetch

SLOW = {"program": (sys.executable, slow_worker.__file__)}
SESSION_TIMEOUT = 6
OPTIONS = ("--session-timeout", SESSION_TIMEOUT, "--stuck-after", slow_worker.TIMEOUT)


def stays_healthy(worker, seconds, meanwhile=lambda: None):
    """Probes it for that long. A probe that is not answered within the worker's own timeouts counts as failed."""
    end = time.monotonic() + seconds
    while (asked := time.monotonic()) < end:
        assert worker.get("/live")["live"]
        assert worker.get("/ready")["ready"]
        assert time.monotonic() - asked < slow_worker.TIMEOUT
        meanwhile()
        time.sleep(0.3)
    assert worker.stderr.count("ready with") == 1
    assert "will be restored" not in worker.stderr


def test_a_long_backlog_of_slow_events_costs_no_place_in_the_group_no_transaction_and_no_repeat(cluster):
    streets = Streets(side=6, goals=4)
    models = {"streets": streets.model, "slow": Streets(side=6, goals=4, method="landmarks").model}
    for name, model in models.items():
        goalrec.save_model(model, cluster.folder / name)
        cluster.publish(cluster.folder / name, name)
    # More than a worker takes in at once, and among them five session timeouts' worth of slow ones.
    events = list(islice(streets.events(agents=100), 39_000))
    for _, message in events[::13]:
        message["model"] = "slow"
    assert len(events[::13]) * slow_worker.EVENT_SECONDS >= 5 * SESSION_TIMEOUT
    cluster.produce(events)
    done = lambda: sum(cluster.committed().values())  # noqa: E731

    first = cluster.start_worker(*OPTIONS, **SLOW)
    cluster.wait_until_shared([first])
    for _ in range(2):
        before = cluster.committed()
        stays_healthy(first, SESSION_TIMEOUT)
        assert all(offset > before[partition] for partition, offset in cluster.committed().items())

    second = cluster.start_worker(*OPTIONS, **SLOW)
    cluster.wait_until_shared([first, second])
    first.stop()
    assert done() < len(events), "neither the rebalance nor the signal may wait for the backlog"
    cluster.wait_until_committed()
    second.stop()
    assert "will be restored" not in first.stderr + second.stderr
    # Even uncommitted results come once, since every transaction that was begun was also committed.
    report = audit(cluster.records("observations"), cluster.records("goals", "read_uncommitted"), [], models)
    assert (report.results, report.faults) == (len(events), {})


def test_a_model_that_is_loading_holds_up_only_what_is_behind_its_events(cluster):
    cluster.publish(COURIER, "courier")
    cluster.publish(COURIER, "changed")
    worker = cluster.start_worker(*OPTIONS, **SLOW)
    cluster.wait_until_shared([worker])
    (loading := cluster.folder / "loading").touch()
    for name in ("new", "changed"):
        cluster.publish(COURIER, name, "--method", "landmarks")
    event = lambda name: ("robot", MOVE[1] | {"model": name})  # noqa: E731
    cluster.produce([MOVE, event("new"), PICK], partition=0)
    # So many that the worker has no room for more.
    cluster.produce([event("changed"), *[MOVE] * 25_000], partition=1)
    stays_healthy(worker, SESSION_TIMEOUT + 1)

    cluster.publish(COURIER, "quick")
    cluster.produce([MOVE, event("quick")], partition=2)
    eventually(lambda: cluster.committed() == {0: 1, 1: 0, 2: 2, 3: 0}, "all that need not wait")
    loading.unlink()
    results = cluster.results()
    versions = {result["model"]: result["version"] for result in results}
    assert versions["new"] == versions["changed"] == goalrec.compile_model(COURIER, "landmarks").version
    assert (len(results), cluster.records("dead-letters")) == (25_006, [])
    stays_healthy(worker, 0)


def test_a_worker_loads_its_models_before_it_joins_and_is_live_and_can_be_stopped_meanwhile(cluster):
    cluster.publish(COURIER, "courier", "--method", "landmarks")
    (loading := cluster.folder / "loading").touch()
    stopped, worker = (cluster.start_worker(*OPTIONS, **SLOW) for _ in range(2))
    for each in (stopped, worker):
        eventually(lambda each=each: each.why_not_ready() == "loading models", "the loading")
        assert each.get("/live")["live"]
    stopped.stop()
    assert "none is in the group" in cluster.run("doctor", code=1).stdout
    loading.unlink()
    cluster.wait_until_shared([worker])


def test_the_dashboard_answers_while_a_model_is_loading(cluster):
    cluster.publish(COURIER, "courier")
    dashboard = cluster.start("dashboard", "--port", 0, **SLOW)
    listed = lambda: len(fetch(f"{dashboard.address()}/api/models")[1]["models"])  # noqa: E731
    eventually(listed, "the first model")
    (loading := cluster.folder / "loading").touch()
    cluster.publish(COURIER, "slow", "--method", "landmarks")
    for _ in range(10):
        time.sleep(0.3)
        assert listed() == 1
    loading.unlink()
    eventually(lambda: listed() == 2, "the second model")
    dashboard.stop()
