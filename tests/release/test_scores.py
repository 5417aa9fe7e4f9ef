"""`fpv` on the public benchmark, beside the release."""

from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from itertools import chain

import goalrec
from goalrec.reading.problems import find_problems
from goalrec.reading.source import read_source
from tests.release.installation import TODAY


def test_fpv_gives_the_releases_results_after_every_observation_of_the_benchmark(release, benchmark):
    first_of, traces = {}, defaultdict(dict)
    for path in find_problems([benchmark]):
        source = read_source(path)
        first = first_of.setdefault((source.domain.data, source.problem.data, source.goals.data), str(path))
        traces[first][str(path)] = [line for _, line in source.trace.lines() if line.strip()]
    with ThreadPoolExecutor() as threads:
        then, now = threads.map(lambda each: each.script("print_results.py", traces), (release, TODAY))
    assert sum(len(results["goals"]) for results in then.values()) > 50_000
    assert [name for name in then if then[name]["scores"] != now[name]["scores"]] == []

    # The one correction that shows here: a goal that cannot be reached is no longer recognized.
    corrected = 0
    for first, own in traces.items():
        if differing := [name for name in own if then[name]["goals"] != now[name]["goals"]]:
            unreachable = goalrec.compile_model(first).unreachable
            for old, new in chain(*(zip(then[name]["goals"], now[name]["goals"], strict=True) for name in differing)):
                assert not unreachable.intersection(new)
                assert [goal for goal in old if goal not in unreachable] in (new, [])
                corrected += old != new
    assert corrected
