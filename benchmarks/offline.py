"""How long `evaluate` and sampling take on the public benchmark, each beside a yardstick from the same run.

Usage: python benchmarks/offline.py BENCHMARK_FOLDER
"""

import subprocess
import sys
from pathlib import Path
from time import perf_counter

from goalrec.basics.progress import no_progress
from goalrec.grounding.problem import Problem
from goalrec.methods.fpv.estimate import sampled
from goalrec.methods.vectors.options import SAMPLES
from goalrec.reading.problems import find_problems
from goalrec.reading.source import read_source

EVALUATE_SECONDS = 120
SAMPLING_MS = 2


def main(benchmark: str) -> int:
    start = perf_counter()
    sources = [read_source(path) for path in find_problems([benchmark])]
    unpacking = perf_counter() - start
    whole, one_core = (evaluate_seconds(benchmark, *options) for options in ((), ("--jobs", "1")))
    print(f"evaluate, {len(sources)} problems: {whole:.1f} s (target: under {EVALUATE_SECONDS} s)")
    print(f"  {whole / unpacking:.1f}× only unpacking the archives ({unpacking:.1f} s)")
    print(f"  {whole / one_core:.2f}× one process ({one_core:.1f} s)")

    distinct = {(s.domain.data, s.problem.data, s.goals.data): s for s in sources}
    grounding = 0.0
    samplings: list[tuple[float, int]] = []
    for source in distinct.values():
        start = perf_counter()
        problem = Problem()
        problem.source = source
        task = problem.task
        grounded = perf_counter()
        sampled(task, SAMPLES.default, 0, no_progress)
        samplings.append((perf_counter() - grounded, len(task.goals)))
        grounding += grounded - start
    seconds, goals = sum(seconds for seconds, _ in samplings), sum(goals for _, goals in samplings)
    per_goal = 1000 * seconds / goals
    print(f"sampling, with the planning graph, {goals} goals of {len(distinct)} distinct problems:")
    print(f"  {per_goal:.2f} ms a goal (target: at most {SAMPLING_MS} ms)")
    print(f"  {max(1000 * seconds / goals for seconds, goals in samplings):.2f} ms a goal in the slowest problem")
    print(f"  {seconds / grounding:.2f}× parsing and grounding ({grounding:.1f} s)")
    return int(whole >= EVALUATE_SECONDS or per_goal > SAMPLING_MS)


def evaluate_seconds(benchmark: str, *options: str) -> float:
    start = perf_counter()
    command = [str(Path(sys.executable).with_name("goalstream")), "evaluate", benchmark, *options]
    subprocess.run(command, check=True, capture_output=True)
    return perf_counter() - start


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]) if len(sys.argv) == 2 else __doc__)
