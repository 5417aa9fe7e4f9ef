"""What does not fit its topic or the worker's memory, and events on which scoring fails."""

import json
import tracemalloc
from dataclasses import replace
from itertools import islice
from random import Random
from types import SimpleNamespace

import pytest

import goalrec
from goalrec.methods.vectors.evidence import Evidence
from streamapp.kafka.unpacking import UnreadBatch
from streamapp.kafka.writing import BATCH_OVERHEAD, fits_compressed
from streamapp.operations.dead_letter_office import CURABLE, read_letter
from streamapp.worker.batch import BATCH_BYTES
from streamapp.worker.changelog import Damaged
from streamapp.worker.dead_letters import Reason, Unusable, damaged_state_letter, dead_letter, notice
from tests.kafka.streets import Streets, at
from tests.streamapp.worker.partitions import Partition, letters_in, results_in, steps_in, topics_with
from tests.support import COURIER, assert_courier_results, records, validator

MODEL = goalrec.compile_model(COURIER)
MOVE, PICK, LAB, FLY = ({"action": f"({a})"} for a in ("move hall store", "pick p1 store", "move hall lab", "fly"))


def test_a_result_too_large_for_its_topic_is_a_dead_letter_whose_observation_has_counted():
    partition = Partition(MODEL, goals=1000)
    output = partition.answer((b"b", FLY), (b"a", MOVE | {"id": "x" * 1000}), (b"b", MOVE), (b"a", PICK))
    assert letters_in(output) == [(0, "unknown-action"), (1, "result-too-large")]
    assert_courier_results(results_in(output))
    assert steps_in(partition.answer((b"c", MOVE | {"id": "x" * 1000}))) == []
    assert steps_in(partition.answer((b"c", PICK))) == [("c", 2)]
    assert Reason.RESULT_TOO_LARGE not in CURABLE


def test_a_result_is_written_up_to_the_last_byte_that_fits():
    ((key, value, _),) = Partition(MODEL).answer((b"a", MOVE)).results
    needed = len(key) + len(value) + BATCH_OVERHEAD
    assert [len(Partition(MODEL, goals=limit).answer((b"a", MOVE)).results) for limit in (needed - 1, needed)] == [0, 1]


@pytest.mark.parametrize("batch_size", [1, 5])
def test_an_observation_that_would_make_a_state_too_large_does_not_count(batch_size):
    model = Streets(side=34, goals=3).model
    many, one, other = ({"facts": facts} for facts in (list(model.facts[:300]), [at((20, 20))], [at((21, 20))]))
    events = [(b"a", one), (b"b", one), (b"a", many), (b"a", other), (b"b", other)]
    partition, spared = Partition(model, changelog=1000), Partition(model)
    outputs = [partition.answer(*events[start : start + batch_size]) for start in range(0, 5, batch_size)]
    spared.answer(*events[:2], *events[3:])

    assert [reason for output in outputs for _, reason in letters_in(output)] == ["state-too-large"]
    assert [step for output in outputs for step in steps_in(output)] == [("a", 1), ("b", 1), ("a", 2), ("b", 2)]
    assert partition.table.agents == spared.table.agents
    assert max(len(key) + len(value) for key, value in partition.changelog.items()) + BATCH_OVERHEAD <= 1000
    assert Reason.STATE_TOO_LARGE in CURABLE
    # The legend has been cut into small records, and still serves the next version.
    later = Partition(replace(model, origin={"note": 1}), partition.changelog)
    (carried,), (expected,) = (results_in(each.answer((b"a", one))) for each in (later, spared))
    assert (carried["step"], carried["scores"]) == (3, expected["scores"])


def test_an_event_on_which_scoring_raises_is_a_dead_letter_and_changes_nothing(monkeypatch):
    of_action = Evidence.of_action

    def failing(self, text, state):
        if text == LAB["action"]:
            state.step += 100
            raise IndexError("\udc80" * 1000)
        return of_action(self, text, state)

    monkeypatch.setattr(Evidence, "of_action", failing)
    partition = Partition(MODEL, {b"m/c": b"junk"})
    output = partition.answer((b"a", MOVE), (b"a", LAB), (b"b", FLY), (b"a", PICK), (b"c", LAB))
    assert letters_in(output) == [(1, "internal-error"), (2, "unknown-action"), (4, "internal-error")]
    assert_courier_results(results_in(output))
    assert "IndexError" in output.dead_letters[0][1].detail
    assert (set(partition.table.agents), len(partition.table.take_damaged())) == ({b"m/a"}, 1)


@pytest.mark.parametrize(
    "member",
    [
        b'"id": "\\ud800"',
        b'"id": 1e400, "ts": "\\ud800"',
        b'"id": 1e400, "other": "\xff"',
        b'"id": 1e400, "ts": NaN',
        b'"id": 1e400, "ts": 01',
        b'"other": ' + b"[" * 2000 + b"]" * 2000,
        b'"id": 1e400, "other": ' + b"[" * 2000 + b"]" * 2000,
    ],
    ids=lambda member: ascii(member[:30]),
)
def test_json_that_could_not_be_written_again_is_a_dead_letter(member):
    partition = Partition(MODEL)
    batch = records((b"a", b'{"model": "m", "action": "(move hall store)", %b}' % member))
    assert letters_in(partition.step.process(0, batch, partition.table, 0)) == [(0, "not-json")]


@pytest.mark.parametrize(("too_large", "reason"), [(True, "batch-too-large"), (False, "damaged-batch")])
def test_a_batch_that_was_not_read_gets_one_letter_that_names_its_offsets(too_large, reason):
    partition = Partition(MODEL)
    batch = [*records((b"a", MOVE | {"model": "m"})), UnreadBatch(1, 500, 0, "it is odd", too_large)]
    output = partition.step.process(0, batch, partition.table, 0)
    assert (output.taken, letters_in(output)) == (2, [(1, reason)])
    assert output.dead_letters[0][1].detail.startswith("offsets 1 to 500 are one batch that was not read: it is odd")
    assert reason not in CURABLE


@pytest.mark.parametrize("cause", ["names of goals", "echoes"])
def test_a_turn_of_large_results_ends_at_its_limit_in_bytes(cause):
    streets = Streets(side=10, goals=30)
    model, events = streets.model, list(islice(streets.events(agents=1000), 2000))
    if cause == "echoes":
        events = [(agent, message | {"id": "x" * 400_000}) for agent, message in events[:120]]
    else:
        model = replace(model, literals={name * 5000: literals for name, literals in model.literals.items()})
    batch = records(*((agent, message | {"model": "m"}) for agent, message in events))
    partition = Partition(model)
    tracemalloc.start()
    try:
        output = partition.step.process(0, batch, partition.table, 0, seconds=600)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert BATCH_BYTES <= sum(len(value) for _, value, _ in output.results) < BATCH_BYTES + 2**20
    assert len(output.results) == output.taken
    assert peak < 6 * BATCH_BYTES


@pytest.mark.parametrize("limit", [450, 600, 1000, 20_000])
def test_every_kind_of_letter_is_cut_to_fit_a_small_topic_and_can_be_listed(limit):
    topics, noise = topics_with(dead_letters=limit), Random(0).randbytes(30_000)
    fault = Unusable(Reason.TOO_LARGE, "".join(map(chr, Random(0).sample(range(0x100, 0xD000), 20_000))))
    record = SimpleNamespace(offset=2**62, key=noise, value=noise[::-1], headers=[("trace", noise)])
    for key, value, headers in (
        dead_letter(record, fault, topics, 3),
        damaged_state_letter(Damaged(b"m/a", noise, "agent state is damaged"), topics, 3),
        notice(fault, topics, 3, 7),
    ):
        assert fits_compressed((key, value, headers), topics.dead_letters)
        validator("dead-letter").validate({name: content.decode() for name, content in headers})
        letter = read_letter(None, SimpleNamespace(offset=0, timestamp=0, key=key, value=value, headers=headers), {})
        validator("dead-letter-listing").validate(json.loads(json.dumps(letter.description())))
        assert letter.truncated


@pytest.mark.parametrize("schema", ["dead-letter", "dead-letter-listing"])
def test_the_schemas_list_every_reason(schema):
    assert validator(schema).schema["properties"]["reason"]["enum"] == list(Reason)
