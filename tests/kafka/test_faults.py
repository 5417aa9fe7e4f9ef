"""A short selection. `python -m benchmarks.faults` is the long run."""

import sys
from types import SimpleNamespace

import pytest

from streamapp.worker.batch import BatchStep
from streamapp.worker.changelog import PartitionTable
from tests.kafka import hasty_worker
from tests.kafka.audit import audit
from tests.kafka.faults import ONE_BROKER_FAULTS, THREE_BROKER_FAULTS, WORKER_FAULTS, Harness
from tests.kafka.streets import Streets
from tests.support import records


@pytest.mark.usefixtures("kafka_installed")
@pytest.mark.parametrize(
    ("brokers", "early", "faults"),
    [
        (1, False, WORKER_FAULTS + ONE_BROKER_FAULTS),
        (3, False, THREE_BROKER_FAULTS),
        (1, True, ("kill", "reject_writes")),
    ],
    ids=["one broker", "three brokers", "early results"],
)
def test_every_observation_is_answered_rightly_and_counted_once_under_faults(tmp_path, brokers, early, faults):
    with Harness(tmp_path, seed=1, brokers=brokers, rate=500, early=early) as harness:
        harness.begin()
        for fault in faults:
            harness.inject(fault)
        committed, uncommitted = harness.end()
        assert committed.faults == uncommitted.faults == {}
        assert committed.observations >= harness.load.committed > 1000
        assert harness.was_compacted("agents-changelog")


@pytest.mark.usefixtures("kafka_installed")
def test_tracked_agents_are_answered_rightly_under_faults_whatever_kinds_of_observation_they_send(tmp_path):
    with Harness(tmp_path, seed=3, agents=200, rate=300, method="tracking", states=True) as harness:
        harness.begin()
        for fault in ("kill", "rebalance_during_recovery", "pause_past_the_session"):
            harness.inject(fault)
        committed, uncommitted = harness.end()
        assert committed.faults == uncommitted.faults == {}
        assert committed.observations >= harness.load.committed > 1000
        sent = [record.value for record in harness.cluster.records("observations")]
        for kind in (b'"action"', b'"facts"', b'"reset":true,"state"'):
            assert sum(kind in value for value in sent) > 10
        assert sum(b'"state"' in value and b'"reset"' not in value for value in sent) > 10


@pytest.mark.usefixtures("kafka_installed")
def test_the_harness_catches_a_worker_that_commits_before_acknowledgement(tmp_path):
    with Harness(tmp_path, seed=1, program=(sys.executable, hasty_worker.__file__)) as harness:
        harness.begin()
        harness.reject_writes("goals")
        assert all(report.faults["missing"] for report in harness.end())


@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (lambda values: values[1:], "missing"),
        (lambda values: [*values, values[0]], "repeated"),
        (lambda values: values[::-1], "out of order"),
        (lambda values: [values[0].replace(b'"step":1', b'"step":2'), *values[1:]], "differing"),
        (
            lambda values: [values[0].replace(b'"g0":', b'"g0":1e-5,"g00":').replace(b'"g00"', b'"g1"'), *values[1:]],
            "differing",
        ),
        (lambda values: [*values, values[0].replace(b'"offset":0', b'"offset":99')], "without an observation"),
    ],
)
def test_the_audit_tells_each_kind_of_fault(spoil, fault):
    streets = Streets()
    events, models = streets.events(agents=2), {"streets": streets.model}
    observations = [SimpleNamespace(partition=0, **vars(r)) for r in records(*(next(events) for _ in range(6)))]
    values = [value for _, value, _ in BatchStep(models).process(0, observations, PartitionTable(), 0).results]
    assert audit(observations, [SimpleNamespace(value=value) for value in values], [], models).faults == {}
    assert set(audit(observations, [SimpleNamespace(value=value) for value in spoil(values)], [], models).faults) == {
        fault
    }
