import pytest
from aiokafka.record.default_records import DefaultRecordBatchBuilder

from streamapp.kafka.unpacking import Unpacker
from streamapp.worker.backlog import Backlog, InputMemory

MB = 2**20
ZSTD = 4


def share(count, size, codec=0):
    builder = DefaultRecordBatchBuilder(2, codec, 0, -1, -1, -1, 2**30)
    for offset in range(count):
        builder.append(offset, 0, b"robot", bytes(size), [])
    return bytes(builder.build())


def test_its_start_follows_what_is_answered_and_its_end_what_is_fetched():
    backlog = Backlog(InputMemory(), 1)
    assert (bool(backlog), backlog.start, backlog.end) == (False, 1, 1)
    backlog.add(Unpacker(share(5, 10), 1))
    assert (bool(backlog), backlog.start, backlog.end) == (True, 1, 5)
    assert [record.offset for record in backlog.records()] == [1, 2, 3, 4]
    backlog.remove(3)
    assert backlog.start == 4
    backlog.remove(1)
    assert (bool(backlog), backlog.start, backlog.records()) == (False, 5, [])


@pytest.mark.slow
def test_many_partitions_of_batches_that_unpack_to_much_all_drain_in_bounded_memory():
    memory, data = InputMemory(), share(300, 100_000, ZSTD)
    backlogs = [Backlog(memory, 0) for _ in range(16)]
    for backlog in backlogs:
        backlog.add(Unpacker(data, 0))
    answered = most = 0
    while any(backlogs):
        assert not all(backlog.waits_for_memory for backlog in backlogs if backlog)
        for backlog in backlogs:
            count = len(backlog.records())
            most = max(most, sum(one.held_bytes for backlog in backlogs for one in backlog.shares))
            backlog.remove(count)
            answered += count
    assert (answered, memory.total) == (16 * 300, 0)
    assert most < 128 * MB < 16 * 300 * 100_000


def test_fetching_pauses_while_memory_is_short_and_resumes_when_a_partition_has_gone():
    memory, data = InputMemory(), share(1, MB)
    backlog, allowed = Backlog(memory, 0), []
    while (most := memory.shares_to_hold) > 0:
        allowed.append(most)
        backlog.add(Unpacker(data, 0))
    assert allowed == [2] * 16 + [1] * 16
    backlog.close()
    assert memory.shares_to_hold == 2
