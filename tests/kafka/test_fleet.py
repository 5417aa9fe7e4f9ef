"""Many agents and models through several worker processes, against `goalstream recognize`."""

import json
import signal
from itertools import product

import pytest

import goalrec
from goalrec.reading.source import read_source
from tests.kafka.workload import Workload, lines, without_sources
from tests.support import BRIEFCASE, COURIER, GRID, WAREHOUSE, trace_of, validator

EXAMPLES = {source.name: (source, trace_of(source)) for source in (GRID, WAREHOUSE, COURIER)}


@pytest.fixture
def examples():
    return EXAMPLES


@pytest.fixture
def other_methods(tmp_path):
    problems = {}
    for source, method in product((WAREHOUSE, BRIEFCASE), ("plans", "landmarks")):
        extras = {"priors": {"cash": 1, "pen-to-bank": 4}} if (source, method) == (BRIEFCASE, "plans") else {}
        goalrec.save_model(
            goalrec.compile_model(source, method, plans=8, **extras), file := tmp_path / f"{source.name}-{method}"
        )
        problems[file.name] = file, trace_of(source)
    return problems


@pytest.fixture
def fifteen_domains(benchmark):
    folders = [folder for folder in benchmark.glob("*/100") if not folder.parent.name.endswith("-noisy")]
    archives = {folder.parent.name: min(folder.glob("*.tar.bz2")) for folder in folders}
    assert len(archives) == 15
    return {name: (path, read_source(path).trace.data.decode().strip().splitlines()) for name, path in archives.items()}


def published(cluster, problems, agents):
    for name, (source, _) in problems.items():
        cluster.publish(source, name)
    return Workload(problems, agents)


@pytest.mark.parametrize("problems", ["examples", "other_methods", "fifteen_domains"])
def test_two_workers_and_then_one_give_1000_agents_the_results_of_recognize(cluster, request, problems):
    workload = published(cluster, request.getfixturevalue(problems), agents=1000)
    half = len(workload.events) // 2
    first, second = cluster.ready_workers(2)
    cluster.run("send", stdin=lines(workload.events[:half]))
    cluster.wait_until_committed()
    assert min(worker.status()["agents"] for worker in (first, second)) > 300
    first.stop(signal.SIGTERM)
    second.stop(signal.SIGINT)

    cluster.run("send", stdin=lines(workload.events[half:]))
    (third,) = cluster.ready_workers(1)
    results = cluster.results()
    assert without_sources(results) == workload.recognized()
    assert third.status()["agents"] == 1000
    assert cluster.records("dead-letters") == []

    observed = {(r.partition, r.offset): json.loads(r.value) for r in cluster.records("observations")}
    assert all(observed[r["source"]["partition"], r["source"]["offset"]]["id"] == r["id"] for r in results)
    for name, messages in {
        "observation": list(observed.values())[:200],
        "model-record": [json.loads(record.value) for record in cluster.records("models") if record.value],
    }.items():
        schema = validator(name)
        for message in messages:
            schema.validate(message)
