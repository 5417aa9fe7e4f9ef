import asyncio
import json
from random import Random

from aiokafka import TopicPartition

from streamapp.kafka import clients
from streamapp.kafka.fetching import BUFFERED_BYTES, RETURNED_BYTES
from streamapp.settings import Settings
from tests.kafka import backlogs
from tests.kafka.cluster import run
from tests.streamapp.dashboard.harness import Recognition
from tests.support import COURIER, MOVE, eventually, fetch


def reading(cluster, partitions, read):
    """What `read` returns, given a consumer of the observations and their partitions."""

    async def assigned():
        async with asyncio.timeout(120), clients.consumer(Settings(brokers=cluster.brokers)) as consumer:
            consumer.assign(tps := [TopicPartition(cluster.topic("observations"), p) for p in range(partitions)])
            return await read(consumer, tps)

    return run(assigned())


def test_librdkafkas_batches_in_every_codec_come_back_whole_and_a_bounded_amount_at_a_time(cluster):
    cluster.publish(COURIER, "courier", partitions=4)
    values = [b"%02000d" % number for number in range(6000)]
    backlogs.write_in_every_codec(cluster, "observations", 4, lambda _: ((b"k", v) for v in values), 10**7)

    async def read(consumer, tps):
        found = {tp: [] for tp in tps}
        while sum(map(len, found.values())) < len(tps) * len(values):
            fetched = await consumer.getmany(timeout_ms=100)
            assert sum(map(len, fetched.values())) <= RETURNED_BYTES // 2000
            for tp, records in fetched.items():
                found[tp] += [(record.offset, record.value) for record in records]
                assert await consumer.position(tp) == len(found[tp])
        return list(found.values())

    assert reading(cluster, 4, read) == [list(enumerate(values))] * 4


def test_max_records_seek_and_pause_work_in_the_middle_of_a_batch(cluster):
    cluster.publish(COURIER, "courier", partitions=1)
    backlogs.write(cluster, "observations", [(0, b"k", bytes(2000))] * 5000, batch_bytes=2 * 10**7)

    async def read(consumer, tps):
        async def offsets(count):
            return [r.offset for r in (await consumer.getmany(timeout_ms=60_000, max_records=count))[tps[0]]]

        assert await offsets(3) == [0, 1, 2]
        assert ((await consumer.getone()).offset, await consumer.position(tps[0])) == (3, 4)
        consumer.seek(tps[0], 4000)
        assert await offsets(2) == [4000, 4001]
        consumer.pause(tps[0])
        assert await consumer.getmany(timeout_ms=50) == {}
        consumer.resume(tps[0])
        assert await offsets(None) == list(range(4002, 5000))

    reading(cluster, 1, read)


def test_a_reader_that_falls_behind_buffers_a_bounded_amount_whatever_the_number_of_partitions(cluster):
    cluster.publish(COURIER, "courier", partitions=40)
    noise = Random(0).randbytes(900_000)
    backlogs.write(cluster, "observations", [(partition, b"k", noise) for partition in range(40)], "none")

    async def read(consumer, tps):
        def buffered():
            return sum(share.unpacker.held_bytes for share in consumer._fetcher._records.values())

        while buffered() < BUFFERED_BYTES:  # noqa: ASYNC110
            await asyncio.sleep(0.05)
        await asyncio.sleep(1.5)  # Unhindered, it would fetch more five times a second.
        assert buffered() <= 2 * BUFFERED_BYTES
        found = set()
        while len(found) < len(tps):
            found.update(await consumer.getmany(timeout_ms=100))

    reading(cluster, 40, read)


def test_the_dashboard_does_not_parse_a_result_that_only_compression_let_onto_the_topic(cluster):
    cluster.publish(COURIER, "courier", partitions=1)
    (value,) = Recognition(courier=COURIER).results("courier", "robot", MOVE[1]["action"])
    backlogs.write(cluster, "goals", [(0, b"other", backlogs.padded(json.loads(value) | {"agent": "other"}, 10**7))])
    cluster.produce([("robot", value)], "goals")
    status = cluster.start("dashboard", "--port", 0).address() + "/api/status"
    eventually(lambda: fetch(status)[1]["state"] == "live", "the dashboard")
    assert [fetch(status)[1][count] for count in ("agents", "unreadable")] == [1, 1]
