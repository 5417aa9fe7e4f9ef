import base64
import json
import random

from tests.support import COURIER, GRID, MOVE, PICK, assert_courier_results, json_lines, validator


def observation(**fields):
    return json.dumps({"model": "courier"} | fields).encode()


LAB = observation(action="(move hall lab)")
UNUSABLE = [
    ("not-json", b"robot", b"move hall lab"),
    ("not-json", b"robot", b'{"model": "courier", "action": "\xff"}'),
    ("not-json", b"robot", b""),
    ("not-json", b"robot", b"[" * 5000),
    ("no-key", None, LAB),
    ("no-value", b"robot", None),
    ("wrong-shape", b"\xff\xfe", LAB),
    ("wrong-shape", b"robot", b"[]"),
    ("wrong-shape", b"robot", b'{"action": "(move hall lab)"}'),
    ("wrong-shape", b"robot", observation()),
    ("wrong-shape", b"robot", observation(facts=["(at lab)", 1])),
    ("wrong-shape", b"robot", observation(facts=["(at lab)"], reset=True)),
    ("too-large", b"r" * 2000, LAB),
    ("too-large", b"robot", observation(action="(move hall lab)", padding="x" * 600_000)),
    ("unknown-action", b"robot", observation(action="(fly hall lab)")),
    ("unknown-model", b"robot", observation(model="\x1b[2Jpilot", action="(move hall lab)")),
]


def headers_of(record):
    return {name: value.decode() for name, value in record.headers}


def test_an_unusable_record_is_kept_whole_and_leaves_the_agent_and_the_partition_alone(cluster):
    cluster.publish(COURIER, "courier")
    (worker,) = cluster.ready_workers()
    unusable = [(key, value) for _, key, value in UNUSABLE]
    move, pick = (("robot", observation(action=action)) for action in ("(move hall store)", "(pick p1 store)"))
    sources = cluster.produce([move, *unusable, pick], partition=2, headers=[("trace", b"abc")])

    assert_courier_results(cluster.results())
    letters = cluster.records("dead-letters")
    assert [(headers_of(letter)["reason"], letter.key, letter.value) for letter in letters] == UNUSABLE
    for headers, source in zip(map(headers_of, letters), sources[1:-1], strict=True):
        validator("dead-letter").validate(headers)
        assert json.loads(headers["source"]) == {"topic": cluster.topic("observations"), **source}
        assert headers["trace"] == "abc"
    assert worker.status()["agents"] == 1
    assert worker.stderr.count("for the reason not-json") == 1


def test_records_at_and_beyond_the_brokers_limit_keep_their_bytes(cluster):
    cluster.publish(COURIER, "courier")
    cluster.start_worker()
    at_limit, unpacks_beyond = random.Random(0).randbytes(1_048_500), b"x" * 20_000_000
    cluster.produce([("robot", at_limit)], max_request_size=2**25)
    cluster.produce([("robot", unpacks_beyond), ("robot", LAB)], max_request_size=2**25, compression_type="gzip")
    assert len(cluster.results()) == 1
    assert [letter.value for letter in cluster.records("dead-letters")] == [at_limit, unpacks_beyond]


def test_a_record_that_the_dead_letter_topic_cannot_take_is_cut_and_marked(cluster):
    cluster.publish(COURIER, "courier")
    cluster.configure("dead-letters", {"max.message.bytes": "20000"})
    cluster.start_worker()
    noise = random.Random(0).randbytes(50_000)
    cluster.produce([("robot", noise), ("robot", LAB)])
    assert len(cluster.results()) == 1
    (letter,) = cluster.records("dead-letters")
    validator("dead-letter").validate(headers_of(letter))
    assert (letter.value, headers_of(letter)["truncated"]) == (noise[:5000], "true")


def test_letters_are_listed_and_the_curable_ones_are_re_sent_once_to_their_own_partition(cluster):
    cluster.publish(GRID, "grid")
    cluster.start_worker()
    fly = ("\x1b[2Jrobot", {"model": "grid", "action": "(fly)"})
    cluster.produce([MOVE, ("robot", b"\xffjunk"), PICK, fly], partition=3, headers=[("trace", b"abc")])
    cluster.wait_until_committed()
    cluster.produce([("stray", b"no headers")], "dead-letters")
    listing = json_lines(cluster.run("dead-letters", "--json").stdout)
    for letter in listing:
        validator("dead-letter-listing").validate(letter)
    assert [letter["reason"] for letter in listing] == ["unknown-model", "not-json", "unknown-model", "unknown-action"]
    assert (listing[1]["value"], base64.b64decode(listing[1]["value_base64"])) == ("\\xffjunk", b"\xffjunk")
    (line,) = cluster.run("dead-letters", "--reason", "unknown-action").stdout.splitlines()
    assert line.split()[1:4] == ["3:3", "unknown-action", "\\x1b[2Jrobot"]

    cluster.publish(COURIER, "courier")
    assert "re-sent 1 dead" in cluster.run("dead-letters", "--resend", "--reason", "unknown-action").stderr
    assert "re-sent 0 dead" in cluster.run("dead-letters", "--resend", "--reason", "too-large").stderr
    assert "re-sent 2 dead" in cluster.run("dead-letters", "--resend", "--reason", "unknown-model").stderr
    cluster.wait_until_committed()
    # Only the unknown action is left, which came back as a new letter.
    assert "re-sent 1 dead" in cluster.run("dead-letters", "--resend").stderr
    assert_courier_results(cluster.results())
    assert {(r.partition, r.headers) for r in cluster.records("observations")} == {(3, (("trace", b"abc"),))}
    resent = [letter["resent"] for letter in json_lines(cluster.run("dead-letters", "--json").stdout)]
    assert resent == [True, False, True, True, True, False]
