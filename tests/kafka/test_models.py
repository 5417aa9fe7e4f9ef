import json
import signal
import sys
from itertools import groupby, islice

import pytest
from aiokafka.admin import NewTopic

import goalrec
from goalrec.methods.vectors.part import GoalVector
from streamapp.models.records import to_records
from tests.kafka.audit import expected_results, matches
from tests.kafka.streets import Streets
from tests.support import (
    COURIER,
    GRID,
    MOVE,
    PICK,
    WAREHOUSE,
    assert_courier_results,
    copy_problem,
    json_lines,
    trace_of,
    validator,
    with_part,
)

# The goalstream command, which kills itself once the broker has acknowledged a few batches.
DYING = """
import itertools, os
from streamapp.cli.main import main
from streamapp.kafka.fenceable import FenceableProducer
send, sent = FenceableProducer._send, itertools.count()
def a_few(*arguments):
    if next(sent) == 5:
        os.kill(os.getpid(), 9)
    return send(*arguments)
FenceableProducer._send = a_few
main()
"""


def test_publish_creates_the_topics_and_writes_the_manifest_last(cluster):
    cluster.publish(WAREHOUSE, "w", partitions=3)
    names = ("observations", "goals", "agents-changelog", "dead-letters", "models")
    assert [len(cluster.end_offsets(name)) for name in names] == [3, 3, 3, 1, 1]
    assert [name for name in names if cluster.config(name)["cleanup.policy"] == "compact"] == [
        "agents-changelog",
        "models",
    ]
    kinds = [json.loads(record.value)["kind"] for record in cluster.records("models") if record.value]
    assert (kinds.count("goals"), kinds.count("manifest"), kinds[-1]) == (6, 1, "manifest")
    assert "exists with 3 partitions" in cluster.publish(GRID, "g", partitions=5).stderr


def test_a_models_topic_that_is_not_compacted_is_refused_with_the_remedy(cluster):
    policy = {"cleanup.policy": "delete"}
    cluster.admin(lambda admin: admin.create_topics([NewTopic(cluster.topic("models"), 1, 1, topic_configs=policy)]))
    assert "--add-config cleanup.policy=compact" in cluster.run("publish", GRID, "--name", "g", code=1).stderr


def test_a_model_published_while_workers_run_serves_the_very_next_observation(cluster):
    cluster.start_worker().wait_for("ready with")
    for attempt in range(5):
        name = f"courier-{attempt}"
        cluster.produce(to_records(name, goalrec.compile_model(COURIER), 10_000), "models")
        cluster.produce([("robot", {"model": name, "action": "(move hall store)"})])
    cluster.run("publish", COURIER, "--name", "courier")
    cluster.produce([MOVE, PICK])
    assert_courier_results(cluster.results()[5:])
    assert cluster.records("dead-letters") == []


def test_a_new_version_keeps_each_agents_evidence_and_deletes_the_old_records(cluster, tmp_path):
    cluster.publish(COURIER, "courier")
    cluster.start_worker()
    cluster.produce([MOVE])
    cluster.wait_until_committed()
    # A new room, whose fact shifts the positions of all the others.
    changed = copy_problem(
        COURIER, tmp_path / "new", template=("p1 - parcel)\n  (:init", "p1 - parcel attic - room) (:init")
    )
    copy_problem(
        changed, changed, template=("(exit dock)", "(exit dock) (door store attic)"), hyps=("(at lab)", "(at attic)")
    )
    cluster.publish(changed, "courier")
    cluster.produce([PICK])

    model = goalrec.compile_model(changed)
    agent = model.recognizer()
    expected = [agent.observe(action=action) for action in trace_of(COURIER)][-1]
    before, after = cluster.results()
    assert (after["step"], after["scores"]) == (2, pytest.approx(expected.scores, abs=1e-6))
    assert before["version"] != after["version"] == model.version
    latest = {record.key: record.value for record in cluster.records("models")}
    assert {json.loads(value)["version"] for value in latest.values() if value} == {model.version}


def test_a_version_that_is_unfinished_or_altered_is_never_served(cluster):
    cluster.publish(COURIER, "courier")
    (worker,) = cluster.ready_workers()
    *parts, manifest = to_records("courier", goalrec.compile_model(COURIER, samples=3), 10_000)
    cluster.produce([*parts, ("junk", b"\xff")], "models")
    cluster.produce([MOVE])
    cluster.wait_until_committed()
    key, value = parts[-1]
    cluster.produce([(key, value.replace(b"[3,", b"[2,")), manifest], "models")
    cluster.produce([PICK])

    results = cluster.results()
    assert_courier_results(results)
    assert {result["version"] for result in results} == {goalrec.compile_model(COURIER).version}
    worker.wait_for("does not match its version. Still serving version")


def test_a_model_larger_than_the_topics_message_limit_arrives_in_chunks(cluster):
    cluster.publish(GRID, "grid")
    cluster.configure("models", {"cleanup.policy": "compact", "max.message.bytes": "2000"})
    cluster.publish(WAREHOUSE, "w")
    assert sum(len(record.value) for record in cluster.records("models") if record.key.startswith(b"w/")) > 6000
    assert cluster.ready_workers()[0].status()["models"]["w"] == goalrec.compile_model(WAREHOUSE).version


def test_models_are_listed_and_retired_along_with_what_a_dead_publish_left(cluster):
    for source, name in ((COURIER, "courier"), (GRID, "grid")):
        cluster.publish(source, name)
    for name in ("courier", "half"):
        cluster.produce(to_records(name, goalrec.compile_model(WAREHOUSE), 10_000)[:-1], "models")
    (worker,) = cluster.ready_workers()
    listing = json_lines(cluster.run("models", "--json").stdout)
    for entry in listing:
        validator("model-listing").validate(entry)
    assert {entry["name"]: entry["version"] for entry in listing if "version" in entry} == worker.status()["models"]
    assert cluster.run("models").stdout.splitlines()[2] == "half     its publish has not finished"

    assert "Did you mean 'courier'?" in cluster.run("models", "--retire", "curier", code=2).stderr
    for name in ("courier", "half"):
        cluster.run("models", "--retire", name)
    cluster.produce([MOVE])
    assert cluster.results() == []
    assert dict(cluster.records("dead-letters")[0].headers)["reason"] == b"unknown-model"
    latest = {record.key: record.value for record in cluster.records("models")}
    assert {key.split(b"/")[0] for key, value in latest.items() if value} == {b"grid"}


def test_a_model_of_20_mb_publishes_with_default_broker_limits_and_a_killed_publish_changes_nothing(cluster, tmp_path):
    small = goalrec.compile_model(COURIER)
    spare = range(len(small.facts), 320_000)
    # Each of the two goals' vectors is alone larger than a message may be.
    large = with_part(
        small,
        facts=small.facts + tuple(f"(spare fact with a long and descriptive name {index})" for index in spare),
        vectors=tuple(GoalVector.of(vector.by_fact() | dict.fromkeys(spare, 1)) for vector in small.part.vectors),
    )
    goalrec.save_model(large, tmp_path / "large")
    assert (tmp_path / "large").stat().st_size > 20e6
    cluster.publish(COURIER, "courier")
    assert cluster.config("models")["max.message.bytes"] == "1048588"
    cluster.start_worker()

    before = len(cluster.records("models"))
    dying = cluster.start("publish", tmp_path / "large", "--name", "courier", program=(sys.executable, "-c", DYING))
    dying.ends_with(-signal.SIGKILL)
    assert len(cluster.records("models")) > before
    cluster.produce([MOVE])
    cluster.wait_until_committed()
    cluster.publish(tmp_path / "large", "courier")
    cluster.produce([PICK])
    assert [(r["step"], r["version"]) for r in cluster.results()] == [(1, small.version), (2, large.version)]


def test_versions_switch_under_load_and_an_agent_idle_through_them_and_a_restart_keeps_its_evidence(cluster, tmp_path):
    # Each has the same streets, among more and more others, so a fact's position differs from one to the next.
    worlds = [Streets(side, start=(10, 10)) for side in (20, 21, 40)]
    models = {world.model.version: world.model for world in worlds}
    events = list(islice(worlds[0].events(agents=50), 9000))
    idle = [("idle", {"model": "streets", "action": f"(walk x{x}y3 x{x + 1}y3)", "id": -1}) for x in (1, 2)]
    for version, model in models.items():
        goalrec.save_model(model, tmp_path / version)
    first, *later = models
    cluster.publish(tmp_path / first, "streets")
    (worker,) = cluster.ready_workers()
    cluster.produce(idle[:1])
    for version in later:
        publishing = cluster.start("publish", tmp_path / version, "--name", "streets")
        while publishing.popen.poll() is None:
            cluster.produce([events.pop(0) for _ in range(10)])
        cluster.produce([events.pop(0) for _ in range(100)])
        publishing.ends_with(0)
    cluster.wait_until_committed()
    worker.stop()
    cluster.produce(idle[1:])
    cluster.start_worker()

    results, observations = cluster.results(), cluster.records("observations")
    assert len(results) == len(observations)
    for partition in range(4):
        used = [result["version"] for result in results if result["source"]["partition"] == partition]
        assert [version for version, _ in groupby(used)] == list(models)
    # A result is what its version would give had it seen the whole trace.
    expected = {version: dict(expected_results(observations, {"streets": model})) for version, model in models.items()}
    for result in results:
        assert matches(json.dumps(result), expected[result["version"]][tuple(result["source"].values())])
