import json

import pytest
from aiokafka.admin import NewTopic

import goalrec
from streamapp.models.records import to_records
from tests.support import COURIER, GRID, WAREHOUSE, assert_courier_results, copy_problem, eventually, trace_of

MOVE, PICK = (("robot", {"model": "courier", "action": action}) for action in trace_of(COURIER))


def test_publish_creates_the_topics_and_writes_the_manifest_last(cluster):
    cluster.publish(WAREHOUSE, "w", partitions=3)
    names = ("observations", "goals", "agents-changelog", "dead-letters", "models")
    assert [len(cluster.end_offsets(name)) for name in names] == [3, 3, 3, 1, 1]
    assert [name for name in names if cluster.config(name)["cleanup.policy"] == "compact"] == [
        "agents-changelog",
        "models",
    ]
    kinds = [json.loads(record.value)["kind"] for record in cluster.records("models")]
    assert (kinds.count("goals"), kinds.count("manifest"), kinds[-1]) == (6, 1, "manifest")
    assert "exists with 3 partitions" in cluster.publish(GRID, "g", partitions=5).stderr


def test_a_models_topic_that_is_not_compacted_is_refused_with_the_remedy(cluster):
    cluster.admin(lambda admin: admin.create_topics([NewTopic(cluster.topic("models"), 1, 1)]))
    assert "--add-config cleanup.policy=compact" in cluster.run("publish", GRID, "--name", "g", code=1).stderr


def test_a_model_published_while_workers_run_serves_the_very_next_observation(cluster):
    eventually(cluster.start_worker().status, "the worker")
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
