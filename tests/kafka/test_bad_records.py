"""No one record in the changelog, and no one result or state, stops a worker."""

import base64
import json
import random

from tests.support import COURIER, MOVE, PICK, assert_courier_results, eventually, fetch, json_lines, validator


def of(agent, event, **fields):
    return agent, event[1] | fields


def stored(cluster, partition):
    records = cluster.records("agents-changelog")
    return {record.key: record.value for record in records if record.partition == partition}


def listing(cluster):
    letters = json_lines(cluster.run("dead-letters", "--json").stdout)
    for letter in letters:
        validator("dead-letter-listing").validate(letter)
    return letters


def steps(cluster):
    return [(result["agent"], result["step"]) for result in cluster.results()]


def test_damaged_states_are_set_aside_once_and_a_newer_one_or_a_damaged_position_stops_the_worker(cluster):
    cluster.publish(COURIER, "courier", partitions=2)
    agents = ["empty", "cut", "noise", "sums", "well"]
    cluster.produce([of(agent, MOVE) for agent in agents], partition=1)
    worker = cluster.start_worker()
    cluster.wait_until_committed()
    worker.stop()
    whole = stored(cluster, 1)[b"courier/well"]
    damage = {
        "courier/empty": b"",
        "courier/cut": whole[:25],
        "courier/noise": random.Random(0).randbytes(len(whole)),
        "courier/sums": whole[:-1] + b"\xff",
    }
    cluster.produce([*damage.items(), (b"", b"nobody's")], "agents-changelog", partition=1)

    cluster.produce([of(agent, PICK) for agent in agents], partition=1)
    worker = cluster.start_worker()
    assert steps(cluster)[5:] == [("empty", 1), ("cut", 1), ("noise", 1), ("sums", 1), ("well", 2)]
    worker.stop()
    letters = listing(cluster)
    assert {letter["agent"]: base64.b64decode(letter["value_base64"]) for letter in letters} == damage
    source = {"topic": cluster.topic("agents-changelog"), "partition": 1, "offset": -1}
    assert [(letter["reason"], letter["source"]) for letter in letters] == [("damaged-state", source)] * 4

    cluster.produce([("courier/well", b"\x63" + whole[1:])], "agents-changelog", partition=1)
    cluster.produce([of("cut", PICK), of("well", PICK)], partition=1)
    assert "courier/well: agent state has format 99" in cluster.start_worker().ends_with(1)
    assert stored(cluster, 1)[b"courier/well"] == b"\x63" + whole[1:]

    cluster.produce([("#position", b"junk")], "agents-changelog", partition=1)
    assert "goalstream reprocess" in cluster.start_worker().ends_with(1)
    cluster.run("reprocess")
    cluster.start_worker()
    assert steps(cluster)[-2:] == [("cut", 3), ("well", 3)]
    assert len(cluster.records("dead-letters")) == 4


def test_what_is_too_large_for_its_topic_is_a_dead_letter_and_nothing_counts_twice(cluster):
    cluster.publish(COURIER, "courier", partitions=1)
    cluster.configure("agents-changelog", {"cleanup.policy": "compact", "max.message.bytes": "1000"})
    cluster.configure("dead-letters", {"max.message.bytes": "3000"})
    worker = cluster.start_worker()
    cluster.produce([of("first", MOVE)])
    cluster.wait_until_committed()

    # Lowered under the running worker, which learns of it from Kafka's refusal.
    cluster.configure("goals", {"max.message.bytes": "3000"})
    long_name, wordy = "r" * 1000, of("robot", MOVE, id="x" * 5000)
    cluster.produce([wordy, of(long_name, MOVE), ("robot", random.Random(0).randbytes(9000)), PICK])
    first, second = cluster.results()
    assert_courier_results([first, second])
    letters = listing(cluster)
    assert [(letter["reason"], letter["truncated"]) for letter in letters] == [
        ("result-too-large", False),
        ("state-too-large", False),
        ("not-json", True),
    ]
    assert json.loads(letters[0]["value"]) == wordy[1]

    worker.stop()
    cluster.configure("agents-changelog", {"cleanup.policy": "compact", "max.message.bytes": "100000"})
    cluster.configure("goals", {"max.message.bytes": "100000"})
    assert "re-sent 1 dead" in cluster.run("dead-letters", "--resend").stderr
    cluster.produce([PICK])
    cluster.start_worker()
    assert steps(cluster) == [("first", 1), ("robot", 2), (long_name, 1), ("robot", 3)]


def test_large_numbers_pass_through_send_the_worker_watch_and_the_dashboard_unchanged(cluster):
    cluster.publish(COURIER, "courier", partitions=1)
    cluster.start_worker()
    numbers = {"id": 2**64 + 1, "ts": -(10**400) - 1, "order": [2**100 + 1]}
    cluster.run("send", "-", "--agent", "robot", stdin=json.dumps(MOVE[1] | numbers))
    assert json.loads(cluster.records("observations")[0].value) == MOVE[1] | numbers
    (result,) = cluster.results()
    assert (result["id"], result["ts"]) == (numbers["id"], numbers["ts"])
    assert json_lines(cluster.run("watch", "--from-beginning", "--count", 1, "--json").stdout) == [result]
    route = cluster.start("dashboard", "--port", 0).address() + "/api/result?model=courier&agent=robot"
    eventually(lambda: fetch(route)[0] == 200, "the dashboard to have the result")
    assert fetch(route)[1] == result
