"""The fault harness's audit finds what it is there to find."""

from itertools import islice
from types import SimpleNamespace

import pytest

from streamapp.worker.batch import BatchStep
from streamapp.worker.changelog import PartitionTable
from tests.kafka.audit import Swap, audit
from tests.kafka.streets import Streets
from tests.support import records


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


@pytest.mark.parametrize(
    ("runs", "repeats_allowed", "faults"),
    [
        (["AAABBB"], False, set()),
        (["AABBBB"], False, set()),
        (["AAAABB"], False, {"wrong version"}),
        (["ABBBBB"], False, {"wrong version"}),
        (["AAA-BBB"], False, {"differing"}),
        (["AAA", "AABBBB"], True, set()),
        (["AAA", "AABBBB"], False, {"repeated"}),
        (["AAA", "AA-BBBB"], True, {"differing"}),
    ],
)
def test_the_audit_follows_agents_through_a_model_swap(runs, repeats_allowed, faults):
    """Each run answers the observations from the first on, by the versions that it spells. At a dash it loses state.

    The observations are a millisecond apart, and version B is published around the third.
    """
    first = Streets()
    versions = {"A": first.model, "B": Streets(21, start=first.start).model}
    sent = records(*islice(first.events(agents=1), 6))
    observations = [SimpleNamespace(partition=0, timestamp=record.offset, **vars(record)) for record in sent]
    results = []
    for run in runs:
        table, waiting = PartitionTable(), iter(observations)
        for letter in run:
            if letter == "-":
                table = PartitionTable()
                continue
            observation = next(waiting)
            output = BatchStep({"streets": versions[letter]}).process(0, [observation], table, 0)
            table.apply(output.changes.items())
            results += [SimpleNamespace(value=r[1], timestamp=observation.timestamp) for r in output.results]
    swaps = [Swap("streets", versions["B"], began=1.5, ended=2.5)]
    report = audit(observations, results, [], {"streets": first.model}, repeats_allowed=repeats_allowed, swaps=swaps)
    assert set(report.faults) == faults


@pytest.mark.parametrize(("cramped", "faults"), [([(5, 9)], {}), ([(0, 5)], {"differing": 1}), ([], {"differing": 1})])
def test_the_audit_takes_a_dead_letter_for_a_result_only_while_the_topic_had_no_room(cramped, faults):
    streets = Streets()
    models, sent = {"streets": streets.model}, records(*islice(streets.events(agents=1), 3))
    observations = [SimpleNamespace(partition=0, **vars(record)) for record in sent]
    first, _, third = BatchStep(models).process(0, observations, PartitionTable(), 0).results
    headers = [("reason", b"result-too-large"), ("source", b'{"partition": 0, "offset": 1}')]
    results = [SimpleNamespace(value=value) for _, value, _ in (first, third)]
    letters = [SimpleNamespace(headers=headers, timestamp=7)]
    assert audit(observations, results, letters, models, cramped=cramped).faults == faults
