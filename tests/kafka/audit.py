"""Comparing what workers wrote with a fault-free run in memory, which uses the library and none of the worker."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

import orjson

import goalrec

BY_GOAL = ("scores", "probabilities", "remaining")


@dataclass
class Audit:
    observations: int = 0
    results: int = 0
    dead_letters: int = 0
    faults: Counter = field(default_factory=Counter)
    """Empty if all is well."""


def expected_results(observations, models):
    """For each observation in partition order: its source, and its result, or None for a dead letter."""
    agents = {}
    for record in sorted(observations, key=lambda record: (record.partition, record.offset)):
        source = record.partition, record.offset
        try:
            message = orjson.loads(record.value)
            name, model = message["model"], models[message["model"]]
            agent = agents.get((name, record.key)) or agents.setdefault((name, record.key), model.recognizer())
            if "reset" in message:
                result = agent.reset(state=message.get("state"))
            else:
                result = agent.observe(message.get("action"), state=message.get("state"), facts=message.get("facts"))
        except (ValueError, KeyError, goalrec.InputError):
            yield source, None
            continue
        head = {"agent": record.key.decode(), "model": name, "version": model.version, "id": message["id"]}
        fields = {name: getattr(result, name) for name in ("step", "goals", "reached", *BY_GOAL, "unexplained")}
        yield source, head | {name: value for name, value in fields.items() if value is not None}


def audit(observations, results, dead_letters, models, *, repeats_allowed=False):
    """`results` and `dead_letters` are records in the order in which they were read."""
    report = Audit(len(observations), len(results), len(dead_letters))
    written, latest = defaultdict(list), {}
    for record in results:
        source = tuple(orjson.loads(record.value)["source"].values())
        report.faults["out of order"] += source not in written and source[1] < latest.get(source[0], 0)
        latest[source[0]] = source[1]
        written[source].append(record.value)
    for record in dead_letters:
        source = orjson.loads(dict(record.headers)["source"])
        written[source["partition"], source["offset"]].append(None)

    for source, expected in expected_results(observations, models):
        values = written.pop(source, [])
        report.faults["missing"] += not values
        report.faults["repeated"] += len(values) > 1 and not repeats_allowed
        report.faults["differing"] += not all(matches(value, expected) for value in set(values))
    report.faults["without an observation"] += len(written)
    report.faults = +report.faults
    return report


def matches(value, expected):
    if value is None or expected is None:
        return value is expected
    result = orjson.loads(value)
    scores, exact = result["scores"], expected["scores"]
    left_out = [score for goal, score in exact.items() if goal not in scores]
    return (
        all(agrees(name, result.get(name), wanted, scores) for name, wanted in expected.items())
        and len(scores) == min(32, len(exact))
        and max(left_out, default=-1e9) < min(scores.values()) + 1e-6
    )


def agrees(name, written, wanted, reported):
    """Whether a field is what the library gives: to six decimals, and for the goals that are reported."""
    if name in BY_GOAL:
        return list(written or ()) == list(reported) and all(agrees("", written[g], wanted[g], ()) for g in reported)
    return written == wanted or (type(written) is type(wanted) is float and abs(written - wanted) < 6e-7)
