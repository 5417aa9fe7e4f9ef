"""Fits the weights of the method `plans` on eight of the public benchmark's domains, and prints them.

Usage: python -m benchmarks.fit BENCHMARK_FOLDER

It maximizes the likelihood of the true goals, with every domain and level weighing the same. The weights of told facts
are fitted last, on the same traces as if their facts had been observed in place of their actions.
"""

import sys
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from platformdirs import user_cache_path
from scipy.optimize import minimize

from goalrec import Limits, Model
from goalrec.compiler import read_task
from goalrec.evaluation.metrics import TENTHS, prefix_length
from goalrec.methods.plans import PARAMETERS
from goalrec.reading.history import labelled_episode
from goalrec.reading.problems import classify, find_problems
from goalrec.reading.source import read_source
from goalrec.recipe import Recipe, cores
from goalrec.step import advance

FITTED_ON = ("blocks-world", "depots", "dwr", "ferry", "kitchen", "miconic", "satellite", "zeno-travel")
"""Every second domain, by the alphabet."""
PLAN_CACHE = user_cache_path("goalstream") / "plans"
OUTLIERS = 0.03
"""So that a few hopeless traces do not decide the weights."""


def tables(model: Model) -> tuple[np.ndarray, np.ndarray]:
    """Each goal's values for the facts, and for the actions."""
    facts = len(model.facts)
    values = np.array([model.scorer.values(at) for at in range(2 * facts + len(model.actions))])
    return values[:facts], values[2 * facts :]


def prefixes(benchmark: str) -> Iterator[tuple[object, np.ndarray, int, int, int]]:
    """For each trace and λ: its group, four terms for each goal, the true goal, and the facts and actions seen."""
    compiled = {}
    for path in find_problems([benchmark]):
        if (group := classify(path))[0] not in FITTED_ON:
            continue
        source = read_source(path)
        if (key := (source.domain.data, source.problem.data, source.goals.data)) not in compiled:
            reading, task = read_task(source)
            model, _ = Recipe(method="plans", plan_cache=PLAN_CACHE).model(task, jobs=cores())
            compiled[key] = reading, model, tables(model)
        reading, model, (by_fact, by_action) = compiled[key]
        goal, lines = labelled_episode(path, source.trace, source.true_goal, reading, Limits())
        for tenths in TENTHS:
            state = model.scorer.new_state()
            advance(
                model.scorer,
                [(state, line.observation) for line in lines[: prefix_length(len(lines), tenths, "table")]],
            )
            seen = np.array(state.positions(), int)
            facts, actions = seen[seen < len(by_fact)], seen[seen >= len(by_fact)] - 2 * len(by_fact)
            terms = []
            for table, rows, floor in ((by_fact, facts, "fact_floor"), (by_action, actions, "action_floor")):
                terms += [
                    np.log1p(table[rows] / PARAMETERS[floor]).sum(axis=0),
                    -len(rows) * np.log1p(table.sum(axis=0)),
                ]
            yield group, np.array(terms).T, model.scorer.goals.index(goal), len(facts), len(actions)


def main(benchmark: str) -> None:
    groups, terms, truths, facts, actions = zip(*prefixes(benchmark), strict=True)
    sizes, members = np.array([len(rows) for rows in terms]), Counter(groups)
    starts, table = np.cumsum(sizes) - sizes, np.concatenate(terms)
    weights = np.array([1 / members[group] / len(members) for group in groups])

    def fit(scores: Callable[[np.ndarray], np.ndarray], count: int) -> list[float]:
        def loss(x: np.ndarray) -> float:
            raw = scores(x)
            odds = np.exp(raw - np.repeat(np.maximum.reduceat(raw, starts), sizes))
            right = odds[starts + truths] / np.add.reduceat(odds, starts)
            return -weights @ np.log((1 - OUTLIERS) * right + OUTLIERS / sizes)

        return minimize(loss, np.full(count, 0.3), method="L-BFGS-B").x.round(2).tolist()

    by_actions = fit(lambda x: table @ x[:4] * np.repeat(1.0 + np.array(actions), sizes) ** -x[4], 5)
    told = fit(
        lambda x: table[:, :2] @ (x + by_actions[:2]) * np.repeat(1.0 + np.array(facts), sizes) ** -by_actions[4], 2
    )
    names = ("fact_weight", "fact_size", "action_weight", "action_size", "damping", "told_weight", "told_size")
    for name, value in zip(names, by_actions + told, strict=True):
        print(f"{name}: {value} (in use: {PARAMETERS[name]})")


if __name__ == "__main__":
    main(sys.argv[1]) if len(sys.argv) == 2 and Path(sys.argv[1]).is_dir() else sys.exit(__doc__)
