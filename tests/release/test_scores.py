"""`fpv` on the public benchmark, beside the release."""

from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor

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
    assert [name for name in then if then[name] != now[name]] == []
