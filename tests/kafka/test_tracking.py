"""The method `tracking` on workers: its compiler, its agents across models, and the commands around it."""

import shutil
import sys
from itertools import count
from pathlib import Path

import goalrec
from tests.kafka.audit import audit
from tests.support import COURIER, MOVE, WAREHOUSE, copy_problem, eventually, json_lines, trace_of, validator

TRACKING = ("--method", "tracking")
# The goalstream command, which tells at its end what it has imported.
TELLING = """
import atexit, sys
from streamapp.cli.main import main
atexit.register(lambda: print(*sys.modules))
main()
"""


def test_a_worker_imports_numba_only_for_a_tracking_model(cluster):
    def imported():
        worker = cluster.start_worker(program=(sys.executable, "-c", TELLING))
        cluster.produce([MOVE, ("robot", {"model": "courier", "reset": True, "state": ["(at lab)"]})])
        cluster.wait_until_committed()
        worker.stop()
        return {"numba", "llvmlite"} & set(worker.stdout.split())

    cluster.publish(COURIER, "courier")
    assert imported() == set()
    cluster.publish(COURIER, "courier", *TRACKING)
    assert imported() == {"numba", "llvmlite"}


def without_a_cache(folder):
    """Variables under which no cache folder can be made, even by root: a file is in the way of each."""
    package = shutil.copytree(Path(goalrec.__file__).parent, folder / "goalrec", ignore=lambda *_: ["__pycache__"])
    for blocked in (folder / "file", *(init.with_name("__pycache__") for init in package.rglob("__init__.py"))):
        blocked.touch()
    homes = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(folder / "file" / "home"))
    return {"PYTHONPATH": str(folder), **homes}


def test_a_running_worker_with_nowhere_to_write_compiles_while_it_serves_other_models(cluster, tmp_path):
    cluster.publish(COURIER, "courier")
    usual = cluster.variables
    cluster.variables = usual | without_a_cache(tmp_path / "installed")
    worker, leaving = cluster.ready_workers(2, "--session-timeout", 6, "--stuck-after", 5)
    cluster.variables = usual

    cluster.publish(COURIER, "tracked", *TRACKING)
    cluster.produce([("robot", MOVE[1] | {"model": "tracked", "id": 0})], partition=0)
    assert "model tracked" not in leaving.stderr
    leaving.stop()  # In the middle of compiling.
    cluster.wait_until_shared([worker])
    generations, ids = worker.stderr.count("ready with"), count(1)
    while "serving model tracked" not in worker.stderr:
        assert worker.get("/live")["live"]
        assert worker.get("/ready")["ready"]
        (source,) = cluster.produce([("other", MOVE[1] | {"id": next(ids)})], partition=1)
        eventually(lambda source=source: cluster.committed()[1] > source["offset"], "the other model's result")
    assert next(ids) > 2, "the other model's events were answered only after the compiling"

    cluster.wait_until_committed()
    models = {"courier": goalrec.compile_model(COURIER), "tracked": goalrec.compile_model(COURIER, "tracking")}
    written = [cluster.records(topic, "read_uncommitted") for topic in ("observations", "goals", "dead-letters")]
    assert audit(*written, models).faults == {}
    assert (worker.stderr.count("ready with"), "warning" in worker.stderr) == (generations, False)
    assert not list(tmp_path.rglob("*.nbi"))


def test_an_agent_carries_on_across_tracking_versions_a_restart_and_changes_of_method(cluster, tmp_path):
    # A new room, whose fact shifts the positions of all the others.
    attic = ("p1 - parcel)\n  (:init", "p1 - parcel attic - room) (:init (door store attic)")
    larger = copy_problem(COURIER, tmp_path / "larger", template=attic)
    phases = [
        (COURIER, "fpv", {"action": "(move hall store)"}),
        (COURIER, "fpv", {"action": "(pick p1 store)"}),
        (COURIER, "tracking", {"action": "(move store dock)"}),
        (larger, "tracking", {"facts": ["(at dock)"]}),
        (larger, "fpv", {"facts": ["(at dock)"]}),
    ]
    worker = cluster.start_worker("--partitions", 4)
    for number, (source, method, told) in enumerate(phases):
        if number == 3:
            worker.stop()
            cluster.start_worker()
        cluster.publish(source, "courier", "--method", method)
        cluster.produce([(agent, {"model": "courier", **told}) for agent in ("robot", f"new-{number}")], partition=0)
        cluster.wait_until_committed()

    results = cluster.results()
    robot, newcomers = results[::2], results[1::2]
    versions = [goalrec.compile_model(source, method).version for source, method, _ in phases]
    assert [(result["step"], result["version"]) for result in robot] == list(enumerate(versions, 1))
    # Each model still knows of the parcel in its hands, as it cannot of an agent that it meets for the first time.
    for phase in (2, 3):
        assert robot[phase]["remaining"]["g1"] == 1 != newcomers[phase]["remaining"]["g1"]
    assert robot[4]["scores"]["g1"] > newcomers[4]["scores"]["g1"]


def test_models_doctor_and_reprocess_work_with_a_tracking_model(cluster):
    cluster.publish(WAREHOUSE, "w", *TRACKING)
    (entry,) = json_lines(cluster.run("models", "--json").stdout)
    validator("model-listing").validate(entry)
    assert (entry["method"], entry["goals"]) == ("tracking", 6)
    assert min(entry["facts"], entry["actions"]) > 0

    cluster.produce([("robot", {"model": "w", "action": action}) for action in trace_of(WAREHOUSE)])
    (worker,) = cluster.ready_workers()
    first = cluster.results()
    assert "method tracking" in cluster.run("doctor").stdout
    worker.stop()
    cluster.run("reprocess")
    cluster.start_worker()
    assert cluster.results() == 2 * first != []
