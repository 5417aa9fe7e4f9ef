import struct
import subprocess
import sys
import tracemalloc

import cramjam
import pytest
from aiokafka.record.default_records import DefaultRecordBatchBuilder
from aiokafka.record.legacy_records import LegacyRecordBatchBuilder
from hypothesis import given, settings
from hypothesis import strategies as st

from streamapp.kafka import unpacking
from streamapp.kafka.records import MAX_HEADERS
from streamapp.kafka.unpacking import MAX_BATCH_BYTES, Unpacker, UnreadBatch
from tests.batches import (
    APPEND_TIME,
    CONTROL,
    ENCODINGS,
    TIME,
    TRANSACTIONAL,
    batch,
    body_of,
    framed,
    marker,
    packed,
    varint,
)
from tests.support import ROOT

COMPRESSED = [name for name in ENCODINGS if name != "none"]
MIB = 2**20
any_budget = pytest.mark.parametrize("budget", [1, 5000, 2**26])


def drained(data, offset=0, aborted=None, budget=MIB):
    unpacker, records = Unpacker(data, offset, aborted), []
    end = unpacker.end_offset
    while not unpacker.done:
        taken = unpacker.take(budget)
        assert taken or unpacker.done
        assert not taken or taken[-1].offset < unpacker.next_offset
        assert not any(isinstance(record, UnreadBatch) for record in taken[:-1])
        records += taken
    assert (unpacker.next_offset, unpacker.held_bytes, unpacker.take(budget)) == (end, 0, [])
    return records, end


def outline(*arguments, **options):
    """Each record's offset, or the first and last offset that were not read. Then where the next fetch starts."""
    records, end = drained(*arguments, **options)
    return [(r.offset, r.last_offset) if isinstance(r, UnreadBatch) else r.offset for r in records], end


def legacy(version, codec, first, values):
    builder = LegacyRecordBatchBuilder(version, codec, 2**30)
    for number, value in enumerate(values):
        builder.append(number if version and codec else first + number, TIME, b"k", value)
    data = bytes(builder.build())
    return struct.pack(">q", first + len(values) - 1) + data[8:] if codec else data


@pytest.fixture
def small_limit(monkeypatch):
    monkeypatch.setattr(unpacking, "MAX_BATCH_BYTES", 3 * MIB)
    return 3 * MIB


@any_budget
@pytest.mark.parametrize("encoding", ENCODINGS)
def test_records_of_every_size_come_back_as_they_were_written(encoding, budget):
    values = [None, *(bytes([size % 251]) * size for size in (0, 1, 50, 60, 8170, 8200, 60_000, 70_000, 2 * MIB, 3))]
    headers = [("größe", b"1"), ("", None)]
    records, end = drained(batch(7, values, encoding, headers) + batch(18, [b"last"], encoding), 7, budget=budget)
    expected = [(7 + n, TIME + n, b"k", value, headers) for n, value in enumerate(values)]
    assert [(r.offset, r.timestamp, r.key, r.value, r.headers) for r in records] == [
        *expected,
        (18, TIME, b"k", b"last", []),
    ]
    assert end == 19


@pytest.mark.parametrize("codec", range(5))
def test_aiokafkas_own_batches_are_read(codec):
    builder = DefaultRecordBatchBuilder(2, codec, 0, -1, -1, -1, 2**30)
    values = [b"%01500d" % number for number in range(2000)]
    for number, value in enumerate(values):
        builder.append(number, TIME, None, value, [])
    assert [record.value for record in drained(bytes(builder.build()))[0]] == values


@pytest.mark.parametrize(("version", "codec"), [(0, 0), (0, 1), (1, 0), (1, 1), (1, 2), (1, 3)])
def test_batches_from_before_kafka_0_11_are_read_within_the_same_limit(version, codec, small_limit):
    values = [b"a" * 100, b"b" * 100, b"c" * 100]
    records, end = drained(legacy(version, codec, 4, values) + batch(7, [b"d"]), 5)
    assert ([(r.offset, r.value) for r in records], end) == ([(5, values[1]), (6, values[2]), (7, b"d")], 8)
    if codec:
        assert outline(legacy(version, codec, 0, [bytes(MIB)] * 4) + batch(4, [b"d"])) == ([(0, 3), 4], 5)


def test_the_brokers_time_replaces_the_producers_also_in_a_large_record():
    records, _ = drained(batch(0, [bytes(2 * MIB), b"a", b"b"], attributes=APPEND_TIME))
    assert [record.timestamp for record in records] == [TIME + 2] * 3


@any_budget
@pytest.mark.parametrize("encoding", ["none", "zstd"])
def test_records_before_the_fetch_offset_gaps_and_a_cut_last_batch_are_passed(encoding, budget):
    compacted = batch(10, [b"a"] * 3, encoding, deltas=[0, 2, 5], last_delta=9)
    emptied, cut = framed(25, 0, b"", last_delta=4), batch(30, [b"b"] * 2, encoding)
    for length in (0, 5, 12, 17, 60, len(cut) - 1):
        assert outline(compacted + emptied + cut[:length], 11, budget=budget) == ([12, 15], 30)
        assert outline(cut[:length], 30, budget=budget) == ([], 30)
    assert outline(compacted, 17, budget=budget) == ([], 20)


@any_budget
def test_only_the_aborted_transactions_of_a_producer_are_left_out(budget):
    def of(producer, base):
        return batch(base, [b"a", b"b"], "lz4", attributes=TRANSACTIONAL, producer=producer)

    data = [of(1, 0), marker(2, 1, True), of(1, 3), of(2, 5), batch(7, [b"plain"]), of(1, 8), marker(10, 1, False)]
    data += [marker(11, 2, True), of(1, 12), marker(14, 1, True), of(1, 15), marker(17, 1, False)]
    assert outline(b"".join(data), 0, [(1, 15), (1, 3)], budget=budget) == ([0, 1, 5, 6, 7, 12, 13], 18)
    assert outline(b"".join(data[5:]), 9, [(1, 3), (1, 15)], budget=budget) == ([12, 13], 18)


def test_a_marker_that_compaction_has_emptied_is_passed():
    emptied = framed(0, 0, b"", TRANSACTIONAL | CONTROL, producer=1, last_delta=0)
    assert outline(emptied + batch(1, [b"a"])) == ([1], 2)


@any_budget
@pytest.mark.parametrize("encoding", ["none", "gzip"])
def test_a_headers_name_need_not_be_utf8(encoding, budget):
    body = body_of([b"a"]) + body_of([b"b"], [("NAME", b"v")], [1]) + body_of([b"c"], deltas=[2])
    records, _ = drained(packed(0, 3, body.replace(b"NAME", b"N\xff\xfeE"), encoding), budget=budget)
    assert [(r.value, r.headers) for r in records] == [(b"a", []), (b"b", [("N\ufffd\ufffdE", b"v")]), (b"c", [])]


@pytest.mark.parametrize("encoding", COMPRESSED)
def test_a_batch_is_read_up_to_the_limit_and_stood_in_for_one_byte_beyond(encoding, small_limit):
    fitting = small_limit - (len(body_of([b"a", bytes(small_limit)])) - small_limit)
    assert outline(batch(0, [b"a", bytes(fitting)], encoding)) == ([0, 1], 2)
    data = batch(0, [b"a"]) + batch(1, [b"a", bytes(fitting + 1)], encoding) + batch(3, [b"b"], encoding)
    assert outline(data) == ([0, (1, 2), 3], 4)
    assert drained(data)[0][1] == UnreadBatch(1, 2, TIME + 1, "it unpacks to more than 3 MiB", too_large=True)


def test_an_aborted_batch_is_not_unpacked(small_limit):
    huge = batch(0, [bytes(small_limit)], "zstd", attributes=TRANSACTIONAL, producer=1)
    assert outline(huge + marker(1, 1, False), 0, [(1, 0)]) == ([], 2)


PEAK = """
import sys
from streamapp.kafka.unpacking import Unpacker
def peak(): return int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) * 1024
data = sys.stdin.buffer.read()
before, unpacker, unread = peak(), Unpacker(data, 0), 0
while not unpacker.done:
    unread += sum(getattr(record, "too_large", False) for record in unpacker.take(2**20))
print(unread, peak() - before)
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_batches_of_a_gigabyte_each_take_no_more_memory_than_the_limit():
    zeros = bytes(16 * MIB)
    frames = {number: bytes(encode(zeros)) * 64 for number, encode in map(ENCODINGS.get, ("gzip", "lz4", "zstd"))}
    xerial = bytes(ENCODINGS["snappy-xerial"][1](zeros))
    payloads = [*frames.items(), (2, xerial + xerial[16:] * 63), (2, b"\x80\x80\x80\x80\x04" + bytes(100))]
    data = b"".join(framed(offset, 1, payload, codec) for offset, (codec, payload) in enumerate(payloads))
    done = subprocess.run([sys.executable, "-c", PEAK], input=data, capture_output=True, check=True, cwd=ROOT)
    unread, growth = map(int, done.stdout.split())
    assert unread == len(payloads)
    assert growth < MAX_BATCH_BYTES + 16 * MIB


def test_a_frame_that_lies_about_its_size_is_damaged():
    body = body_of([b"a" * 100])
    raw = bytes(cramjam.snappy.compress_raw(body))
    for lie in (raw[0] - 1, raw[0] + 1):
        (unread,), _ = drained(framed(0, 1, bytes([lie]) + raw[1:], 2))
        assert (unread.cause, unread.too_large) == ("it is not valid snappy", False)


@pytest.mark.parametrize(
    ("count", "value", "headers"),
    [(50_000, b"", []), (100, b"", [("ab", b"cd")] * 1000), (2000, bytes(1500), []), (30, bytes(200_000), [])],
    ids=["tiny", "headers", "usual", "large"],
)
@pytest.mark.parametrize("encoding", ["none", "zstd"])
def test_what_is_taken_needs_about_the_memory_that_was_asked_for(count, value, headers, encoding):
    unpacker = Unpacker(batch(0, [value] * count, encoding, headers), 0)
    unpacker.take(1)
    before = unpacker.taken_bytes
    tracemalloc.start()
    try:
        records = unpacker.take(MIB)
        used = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
    assert 1 < len(records) < count - 1
    assert MIB / 3 < used <= unpacker.taken_bytes - before < 3.5 * MIB


@any_budget
@pytest.mark.parametrize("count", [MAX_HEADERS + 1, 10**7])
def test_a_record_with_too_many_headers_is_stood_in_for_and_its_neighbours_are_read(count, budget):
    record = b"\0\0" + varint(1) + varint(-1) * 2 + varint(count) + b"\0\0" * count
    body = body_of([b"a"]) + varint(len(record)) + record + body_of([b"c"], deltas=[2])
    assert outline(packed(0, 3, body, "zstd"), budget=budget) == ([0, (1, 1), 2], 3)


def test_it_says_what_it_holds_and_lets_go_of_a_batch_with_its_last_record():
    values = [bytes(100_000)] * 20
    data = batch(0, values, "zstd") + batch(20, values, "zstd")
    unpacker = Unpacker(data, 0)
    assert (unpacker.held_bytes, unpacker.end_offset) == (len(data), 40)
    held = [(len(unpacker.take(1)), unpacker.held_bytes - len(data)) for _ in values]
    assert held == [(1, len(body_of(values)))] * 19 + [(1, 0)]


@pytest.mark.parametrize(
    ("damaged", "cause"),
    [
        (batch(1, [b"a", b"b"])[:-2] + b"!\0", "its checksum is wrong"),
        *((framed(1, 2, b"nonsense" * 4, number), "it is not valid") for number in (1, 2, 3, 4)),
        (framed(1, 2, b"nonsense", 7), "unknown number 7"),
        (framed(1, 2, b""), "its records are malformed"),
        (packed(1, 2, b"\xff" * 30, "gzip"), "its records are malformed"),
    ],
    ids=range(8),
)
def test_a_damaged_batch_is_stood_in_for_and_those_behind_it_are_read(damaged, cause):
    data = batch(0, [b"a"]) + damaged + batch(3, [b"b"])
    assert outline(data) == ([0, (1, 2), 3], 4)
    unread = drained(data)[0][1]
    assert cause in unread.cause
    assert not unread.too_large


@any_budget
def test_the_records_before_the_damage_in_a_batch_are_read_however_much_is_taken_at_once(budget):
    assert outline(framed(0, 4, body_of([b"a"] * 4)[:-12]), budget=budget) == ([0, 1, (2, 3)], 4)


@any_budget
def test_a_record_with_an_offset_beyond_its_batch_cannot_skip_sound_batches(budget):
    data = batch(0, [b"a", b"b"], deltas=[0, 50]) + batch(2, [b"c"])
    assert outline(data, budget=budget) == ([0, (1, 1), 2], 3)


def test_a_damaged_header_cannot_skip_sound_batches():
    sound = batch(0, [b"a", b"b"])
    damaged = sound[:23] + b"\x7f" + sound[24:]
    assert outline(damaged + batch(2, [b"c"])) == ([(0, 1), 2], 3)
    assert outline(damaged) == ([(0, 0)], 1)
    assert outline(sound[:8] + struct.pack(">i", -5) + sound[12:]) == ([(0, 0)], 1)


@pytest.mark.slow
@settings(max_examples=300, deadline=None)
@given(
    changes=st.lists(st.tuples(st.integers(0, 10**4), st.binary(min_size=1, max_size=10)), min_size=1, max_size=3),
    encoding=st.sampled_from(list(ENCODINGS)),
    before_compression=st.booleans(),
    budget=st.sampled_from([1, MIB]),
)
def test_no_damage_within_a_batch_reaches_beyond_it(changes, encoding, before_compression, budget):
    def damage(data):
        for at, noise in changes:
            at %= len(data)
            data = data[:at] + noise + data[at + len(noise) :]
        return data

    number, encode = ENCODINGS[encoding]
    body = body_of([b"a", b"b" * 100, None], [("name", b"value")])
    payload = bytes(encode(damage(body))) if before_compression else damage(bytes(encode(body)))
    offsets, end = outline(batch(0, [b"first"]) + framed(1, 3, payload, number) + batch(4, [b"last"]), budget=budget)
    assert (offsets[0], offsets[-1], end) == (0, 4, 5)
