"""An `id` or `ts` comes back as it was sent, whatever number it is."""

import json

import orjson
import pytest
from hypothesis import given
from hypothesis import strategies as st

import goalrec
from goalrec.basics.observation import parse_line, parse_message
from tests.streamapp.worker.partitions import Partition, letters_in
from tests.support import COURIER, goalstream, records

MODEL = goalrec.compile_model(COURIER)
NUMBERS = [
    *map(str, (7, 2**63, 2**64 - 1, 2**64, 2**64 + 1, -(2**63), -(2**63) - 1, 2**128 + 1, -(10**400) - 1)),
    "9" * 5000,
    *("0.1", "1.50", "1e3", "1766331214.123456789", "0.1000000000000000000001", "1e400", "-1E+400", "1e-400"),
]


def as_written(data):
    return json.loads(data, parse_int=lambda text: ("number", text), parse_float=lambda text: ("number", text))


def output_for(*members):
    partition = Partition(MODEL)
    batch = records(*((b"a", f'{{"model": "m", "action": "(move hall lab)", {each}}}'.encode()) for each in members))
    return partition.step.process(0, batch, partition.table, 0)


def echoes(*members):
    results = [as_written(value) for _, value, _ in output_for(*members).results]
    return [(result.get("id"), result.get("ts")) for result in results]


@pytest.mark.parametrize(
    "form",
    [
        '"id": N, "ts":N',
        '"ts"\t:\n N , "id":N ',
        '"inner": {"id": 1.5, "ts": [2]}, "id": N, "ts": N, "text": "\\"id\\": 2.5"',
        '"\\u0069d": N, "t\\u0073": N, "inner": {"id": 1.5, "ts": 2.5}',
        '"id": 1.5, "id": N, "ts": "early", "ts": N',
    ],
)
def test_a_worker_echoes_every_number_digit_for_digit(form):
    assert echoes(*(form.replace("N", number) for number in NUMBERS)) == [(("number", n),) * 2 for n in NUMBERS]


@given(st.from_regex(r"-?[1-9][0-9]{0,40}(\.[0-9]{1,30})?([eE][-+]?[0-9]{1,4})?", fullmatch=True))
def test_any_number_is_echoed_beside_text_and_absent_fields(number):
    members = '"id": "a,\\n  b"', f'"id": {number}', f'"ts": {number}'
    assert echoes(*members) == [("a,\n  b", None), (("number", number), None), (None, ("number", number))]


def test_a_large_number_is_no_action_no_model_and_no_way_to_a_nested_id():
    output = output_for('"action": 1e400', '"model": 1e400', f'"id": [{2**70}]', '"ts": {"at": 1e400}')
    assert letters_in(output) == [(offset, "wrong-shape") for offset in range(4)]


@pytest.mark.parametrize("number", NUMBERS[:10] + NUMBERS[-5:], ids=lambda number: number[:25])
def test_a_line_of_a_trace_keeps_the_numbers_in_all_fields_for_sending_on(number):
    line = f'{{"reset": true, "order": {{"parts": [{number}]}}}}'
    assert as_written(orjson.dumps(parse_line(line))) == as_written(line)


def test_ordinary_numbers_beside_a_huge_one_can_still_be_computed_with():
    assert parse_message(b'{"id": 1e400, "step": 2, "scores": [-0.414210]}')["scores"] == [-0.41421]


@pytest.mark.slow
def test_recognize_echoes_every_number_digit_for_digit():
    trace = "".join(f'{{"reset": true, "id": {number}, "ts": {number}}}\n' for number in NUMBERS)
    lines = goalstream("recognize", COURIER, "--obs", "-", "--json", stdin=trace).stdout.splitlines()
    assert [(r["id"], r["ts"]) for r in map(as_written, lines)] == [(("number", n),) * 2 for n in NUMBERS]
    assert goalstream("recognize", COURIER, "--obs", "-", stdin=trace).stdout.count("reset") == len(NUMBERS)
