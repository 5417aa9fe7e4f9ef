import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from aiokafka.record.memory_records import MemoryRecords
from confluent_kafka import Producer

from streamapp.kafka import clients, fetching
from streamapp.kafka.log_reader import LogReader
from streamapp.settings import Settings
from tests.kafka.cluster import run
from tests.support import (
    COURIER,
    MOVE,
    PICK,
    ROOT,
    WAREHOUSE,
    assert_courier_results,
    environment,
    eventually,
    fetch,
    goalstream,
    json_lines,
    require_programs,
)

CODECS = ("gzip", "snappy", "lz4", "zstd")
# Repeated, since librdkafka sends a batch uncompressed unless that makes it smaller.
MESSAGES = 10 * "".join(file.read_text() for file in sorted((ROOT / "schemas" / "examples").glob("observation-*.json")))
ROWS = re.findall(
    r"^\| `(\w+)/`[^|]*\| (.*) \| `(.*)` \| `(.*)` \|$", (ROOT / "docs" / "clients.md").read_text(), re.MULTILINE
)
NEEDS = {"java": ("javac", "mvn"), "node": ("node", "npm"), "python": (), "kcat": ("kcat",)}


def codecs_used(cluster, monkeypatch):
    used = set()

    class Noting(fetching._KeptBytes):
        def __init__(self, data):
            super().__init__(data)
            again = MemoryRecords(data)
            while again.has_next():
                used.add(again.next_batch().compression_type)

    async def read():
        async with clients.consumer(Settings(brokers=cluster.brokers)) as consumer:
            async for _ in LogReader(consumer).read(cluster.topic("observations"), dict.fromkeys(range(4), 0)):
                pass

    monkeypatch.setattr(fetching.fetcher_module, "MemoryRecords", Noting)
    run(read())
    return used


@pytest.mark.parametrize("language", NEEDS)
def test_the_documented_commands_send_with_every_codec_and_read_the_results(cluster, monkeypatch, language):
    require_programs(*NEEDS[language])
    ((_, setup, produce, read),) = (row for row in ROWS if row[0] == language)
    ignored = shutil.ignore_patterns("node_modules", "target")
    folder = shutil.copytree(ROOT / "examples" / "clients" / language, cluster.folder / language, ignore=ignored)
    variables = environment(**cluster.variables)
    variables["PATH"] = f"{Path(sys.executable).parent}:{variables['PATH']}"

    def shell(command, stdin=""):
        options = {"cwd": folder, "env": variables, "capture_output": True, "text": True, "timeout": 300}
        done = subprocess.run(command, shell=True, input=stdin, **options)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    if language in ("java", "node"):
        shell(setup.strip("`"))
    has_zstd = language != "node" or "function" in shell("node -p 'typeof zlib.zstdCompressSync'")
    codecs = CODECS if has_zstd else CODECS[:-1]
    cluster.publish(WAREHOUSE, "warehouse")
    cluster.start_worker()
    for codec in codecs:
        shell(produce.replace("AGENT", f"größe-{codec}").replace("CODEC", codec), MESSAGES)
        # The agent's steps go on only if this client and ours choose the same partition.
        cluster.run("send", "--agent", f"größe-{codec}", stdin=MESSAGES.splitlines()[0])
    trace = MESSAGES + MESSAGES.splitlines()[0]
    expected = json_lines(goalstream("recognize", WAREHOUSE, "--obs", "-", "--json", stdin=trace).stdout)
    results = json_lines(shell(read.replace("COUNT", str(len(codecs) * len(expected)))))
    for codec in codecs:
        own = [result for result in results if result["agent"] == f"größe-{codec}"]
        assert [{key: result[key] for key in result.keys() - {"agent", "source"}} for result in own] == expected
    assert codecs_used(cluster, monkeypatch) >= set(range(1, len(codecs) + 1))


def test_either_partitioner_works_and_the_dashboard_warns_when_they_are_mixed(cluster):
    cluster.publish(COURIER, "courier")
    cluster.start_worker()
    status = cluster.start("dashboard", "--port", 0).address() + "/api/status"
    crc32 = Producer({"bootstrap.servers": cluster.brokers})

    def send_by_crc32(agents, message):
        for agent in agents:
            crc32.produce(cluster.topic("observations"), key=agent, value=json.dumps(message))
        assert crc32.flush(30) == 0

    by_crc32, by_murmur2 = ([f"{name}-{number}" for number in range(10)] for name in ("crc32", "murmur2"))
    for _, message in (MOVE, PICK):
        send_by_crc32(by_crc32, message)
        cluster.produce([(agent, message) for agent in by_murmur2])
    results = cluster.results()
    for agent in by_crc32 + by_murmur2:
        assert_courier_results([result for result in results if result["agent"] == agent])
    eventually(lambda: fetch(status)[1]["agents"] == 20, "the dashboard")
    assert fetch(status)[1]["split_agents"] == []

    send_by_crc32(by_murmur2, MOVE[1])
    assert {split["agent"] for split in eventually(lambda: fetch(status)[1]["split_agents"], "a warning")} <= set(
        by_murmur2
    )
