import asyncio
import json

import pytest
from aiokafka import AIOKafkaProducer
from aiokafka.producer.message_accumulator import BatchBuilder
from aiokafka.record.default_records import _DefaultRecordBatchBuilderPy

from tests.goalrec.reading.respelling import ACTION_FORMS, spell_action
from tests.support import BRIEFCASE, COURIER, FIXTURES, MOVE, PICK, assert_courier_results, results_of, trace_of


class Latin1(str):
    def encode(self, *_):
        return str.encode(self, "latin-1")


def test_the_spellings_of_a_file_work_on_kafka(cluster):
    cluster.publish(COURIER, "courier")
    cluster.start_worker()
    for agent, form in enumerate(ACTION_FORMS):
        actions = [spell_action(action, form, step).upper() for step, action in enumerate(trace_of(COURIER))]
        cluster.produce([(str(agent), {"model": "courier", "action": action}) for action in actions])
    cluster.produce([("marked", json.dumps(message).encode("utf-8-sig")) for _, message in (MOVE, PICK)])
    for log in ("ff.log", "fast-downward.log"):
        cluster.run("send", FIXTURES / "planners" / log, "--model", "courier", "--agent", log)

    results = cluster.results()
    for agent in (*map(str, range(len(ACTION_FORMS))), "marked", "ff.log", "fast-downward.log"):
        assert_courier_results([result for result in results if result["agent"] == agent])
    assert cluster.records("dead-letters") == []


def test_a_conditional_effect_uses_evidence_that_an_earlier_worker_saw(cluster):
    cluster.publish(BRIEFCASE, "errand")
    events = [("a", {"model": "errand", "action": action}) for action in trace_of(BRIEFCASE)]
    for half in (events[:2], events[2:]):
        worker = cluster.start_worker()
        cluster.produce(half)
        cluster.wait_until_committed()
        worker.stop()
    expected = [pytest.approx(result["scores"], abs=1e-6) for result in results_of(BRIEFCASE)]
    assert [result["scores"] for result in cluster.results()] == expected


def test_a_header_name_that_is_not_utf_8_holds_up_nothing(cluster):
    cluster.publish(COURIER, "courier")
    cluster.produce([("other", MOVE[1])], partition=0)

    async def produce(codec):
        # The C builder takes no such name. A producer written in C sends any bytes.
        batch = BatchBuilder(2**16, codec, is_transactional=False)
        batch._builder = _DefaultRecordBatchBuilderPy(2, codec, 0, -1, -1, 0, 2**16)
        for value, name in ((MOVE[1], "plain"), (PICK[1], Latin1("café")), ({}, Latin1("café"))):
            batch.append(timestamp=None, key=b"%d" % codec, value=json.dumps(value).encode(), headers=[(name, b"x")])
        async with AIOKafkaProducer(bootstrap_servers=cluster.brokers) as producer:
            await (await producer.send_batch(batch, cluster.topic("observations"), partition=0))

    for codec in (0, 1):
        asyncio.run(produce(codec))
    cluster.produce([("other", PICK[1])], partition=0)
    cluster.start_worker()
    results = cluster.results()
    for agent in ("other", "0", "1"):
        assert_courier_results([result for result in results if result["agent"] == agent])
    assert [letter.headers[0] for letter in cluster.records("dead-letters")] == [("caf\ufffd", b"x")] * 2
