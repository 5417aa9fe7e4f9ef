import base64
import json

import pytest

import goalrec
from goalrec.recognition.stored_state import StateCodec
from streamapp.errors import ServiceError
from streamapp.worker.batch import BatchStep
from streamapp.worker.changelog import PartitionTable, Position
from tests.support import COURIER, COURIER_RESULTS, FORMATS, copy_problem, records, with_part

# An agent as a bitmap under `courier`, and as a list under `wide`, each after (move hall store).
SAMPLE = {k.encode(): base64.b64decode(v) for k, v in json.loads((FORMATS / "changelog-1.json").read_text()).items()}
STORED_MODEL = goalrec.load_model(FORMATS / "model-file-1.json")


def table_of(changes):
    table = PartitionTable()
    table.apply(changes.items())
    return table


def observe(table, model, *actions, name="courier", agent=b"robot", now=0):
    batch = records(*((agent, {"model": name, "action": action}) for action in actions))
    output = BatchStep({name: model}).process(0, batch, table, now)
    table.apply(output.changes.items())
    result = json.loads(output.results[-1][1])
    return result["step"], result["scores"]


def widened(model, spare):
    return with_part(model, facts=model.facts + tuple(f"(spare {index})" for index in range(spare)))


@pytest.mark.parametrize(
    ("name", "model"),
    [
        ("courier", STORED_MODEL),
        ("wide", widened(STORED_MODEL, 1020)),
        ("courier", widened(STORED_MODEL, 5000)),
        ("wide", goalrec.compile_model(COURIER, samples=4)),
    ],
    ids=["bitmap", "list", "bitmap to list", "list to bitmap"],
)
def test_a_changelog_of_format_1_continues_under_its_own_version_and_others(name, model):
    table = table_of(SAMPLE)
    assert table.position == Position("0123456789abcdef0123456789abcdef", 2)
    expected = pytest.approx(COURIER_RESULTS[1]["scores"], abs=1e-6)
    assert observe(table, model, "(pick p1 store)", name=name) == (2, expected)


@pytest.mark.parametrize(("checksum", "step"), [({}, 2), ({b"#facts/9d102af44795/sum": bytes(8)}, 1)])
def test_a_stored_legend_with_a_checksum_carries_its_agents_only_while_that_fits(checksum, step):
    stored = json.loads((FORMATS / "changelog-1-checksum.json").read_text())
    table = table_of({key.encode(): base64.b64decode(value) for key, value in stored.items()} | checksum)
    assert observe(table, widened(STORED_MODEL, 10), "(pick p1 store)")[0] == step


def test_evidence_outlives_a_version_that_lacks_its_fact(tmp_path):
    no_lab = goalrec.compile_model(copy_problem(COURIER, tmp_path, template=("(door hall lab)", ""), hyps="(at dock)"))
    table = PartitionTable()
    observe(table, STORED_MODEL, "(move hall lab)")
    assert observe(table, no_lab, "(move hall store)")[1] == observe(PartitionTable(), no_lab, "(move hall store)")[1]
    expected = observe(PartitionTable(), STORED_MODEL, "(move hall lab)", "(move hall store)", "(pick p1 store)")
    assert observe(table, STORED_MODEL, "(pick p1 store)") == expected


def test_the_facts_of_a_very_large_version_are_stored_in_chunks():
    spare = tuple(f"(spare {index})" for index in range(70_000))
    shifted = with_part(
        STORED_MODEL,
        facts=spare + STORED_MODEL.facts,
        initial=tuple(70_000 + at for at in STORED_MODEL.part.initial),
        actions={name: tuple(70_000 + at for at in adds) for name, adds in STORED_MODEL.actions.items()},
    )
    table = PartitionTable()
    assert list(map(len, table.legend_change(StateCodec(shifted)).values())) == [262_144, 262_144, 35_768, 8]
    observe(table, shifted, "(move hall store)")
    assert observe(table, STORED_MODEL, "(pick p1 store)")[1]["g1"] == 0.585786


def test_expiry_deletes_idle_agents_and_the_facts_that_only_they_needed():
    table, newer = PartitionTable(), goalrec.compile_model(COURIER, samples=4)
    observe(table, STORED_MODEL, "(move hall store)", agent=b"old", now=100)
    observe(table, newer, "(move hall store)", agent=b"new", now=200)
    assert table.expiry(idle_since=100.5) == {}
    legend = [f"#facts/{STORED_MODEL.version}/{part}".encode() for part in ("0", "sum")]
    assert table.expiry(idle_since=150) == dict.fromkeys([b"courier/old", *legend])


def test_a_state_of_a_newer_format_stops_the_batch_and_the_expiry():
    table = table_of(SAMPLE | {b"courier/robot": b"\x63" + SAMPLE[b"courier/robot"][1:]})
    for use in (lambda: observe(table, STORED_MODEL, "(pick p1 store)"), lambda: table.expiry(idle_since=0)):
        with pytest.raises(ServiceError, match=r"courier/robot: agent state has format 99, .* Upgrade goalstream"):
            use()
    assert table.take_damaged() == []


@pytest.mark.parametrize(("value", "message"), [(b'{"format": 2}', "its format is 2"), (b"7", "damaged")])
def test_a_position_that_cannot_be_read_is_refused(value, message):
    with pytest.raises(ServiceError, match=message):
        _ = table_of({b"#position": value}).position
