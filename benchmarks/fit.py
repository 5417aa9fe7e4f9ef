"""Fits the weights of the method `plans`, and prints them.

Usage: python -m benchmarks.fit BENCHMARK_FOLDER

It maximizes the likelihood of the true goals on eight of the public benchmark's domains, each domain and level weighing
the same. Their traces are mostly short and would ask for almost no damping, so long walks in small worlds count too.
The weight of told facts is fitted last, on the same traces as if their facts had been observed and not their actions.
The rules for passed goals have nothing to fit, and are left out.
"""

import sys
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
from platformdirs import user_cache_path
from scipy.optimize import minimize

from goalrec.basics.observation import Observation
from goalrec.evaluation.metrics import TENTHS, prefix_length
from goalrec.grounding.problem import Problem
from goalrec.methods.plans.likelihood import PARAMETERS
from goalrec.methods.plans.tables import Row
from goalrec.model.recipe import Recipe, available_cores
from goalrec.reading.history import labelled_episode
from goalrec.reading.problems import classify, find_problems
from goalrec.reading.source import read_source
from tests.goalrec.methods.small_worlds import KINDS, SmallWorld

FITTED_ON = ("blocks-world", "depots", "dwr", "ferry", "kitchen", "miconic", "satellite", "zeno-travel")
"""Every second domain, by the alphabet."""
WORLD_LENGTHS = (2, 3, 5, 8, 12, 17, 23, 30, 40, 50, 60)
WORLD_SEEDS = (100, 101)
"""The tests and `benchmarks.worlds` use others."""
WORLD_WEIGHT = 0.3
"""Of one kind of world, beside one domain at one level."""
PLAN_CACHE = user_cache_path("goalstream") / "plans"
OUTLIERS = 0.003
"""So that a few hopeless traces do not decide the weights."""


class Prefix(NamedTuple):
    """The start of one labelled trace."""

    group: object
    terms: np.ndarray
    """For each goal: its gains from facts and from actions, and how its size compares with the median."""
    truth: int
    facts: int
    actions: int


class Terms:
    """One problem's terms of the likelihood, before their weights."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._model, _ = Recipe("plans", plan_cache=PLAN_CACHE).model(problem, cores=available_cores())
        part = self._model.part
        self._by_fact = self._gains(part.fact_rows(), PARAMETERS["fact_floor"])
        self._by_action = self._gains(part.action_rows(), PARAMETERS["action_floor"])
        sizes = np.log1p(part.sizes(part.action_rows()))
        self._excess = sizes - np.median(sizes[self._model.candidates.recognizable])

    def prefixes(self, group: object, goal: str, trace: Sequence[Observation]) -> Iterator[Prefix]:
        model, kept = self._model, self._model.candidates.recognizable
        for tenths in TENTHS:
            state = model.scorer.new_state()
            model.scorer.advance([(state, each) for each in trace[: prefix_length(len(trace), tenths, "table")]])
            facts = [feature for feature in state.positions() if feature < len(model.facts)]
            actions = [at - 2 * len(model.facts) for at in state.positions() if model.part.action_of(at)]
            terms = np.array([self._by_fact[facts].sum(axis=0), self._by_action[actions].sum(axis=0), self._excess])
            yield Prefix(group, terms.T[kept], sum(kept[: list(model.goals).index(goal)]), len(facts), len(actions))

    def _gains(self, rows: list[Row], floor: float) -> np.ndarray:
        values = np.zeros((len(rows), len(self._model.goals)))
        for feature, row in enumerate(rows):
            for goal, count in row:
                values[feature, goal] = count / self._model.part.scale
        return np.log1p(values / (floor * (1 + values.sum(axis=0)) ** PARAMETERS["dilution"]))


def of_benchmark(folder: str) -> Iterator[Prefix]:
    compiled: dict[object, Terms] = {}
    for path in find_problems([folder]):
        if (group := classify(path))[0] in FITTED_ON:
            source = read_source(path)
            key = source.domain.data, source.problem.data, source.goals.data
            terms = compiled.get(key) or compiled.setdefault(key, Terms(Problem(path)))
            reading, limits = terms.problem.reading, terms.problem.limits
            goal, lines = labelled_episode(path, source.trace, source.true_goal, reading, limits)
            yield from terms.prefixes(group, goal, [line.observation for line in lines])


def of_worlds() -> Iterator[Prefix]:
    for kind, length, seed in product(KINDS, WORLD_LENGTHS, WORLD_SEEDS):
        world = SmallWorld(kind, length, seed)
        with tempfile.TemporaryDirectory() as folder:
            yield from Terms(Problem(world.write(Path(folder)))).prefixes(kind, "far", world.observations("action"))


def main(benchmark: str) -> None:
    groups, terms, truths, facts, actions = zip(*of_benchmark(benchmark), *of_worlds(), strict=True)
    sizes, members = np.array([len(rows) for rows in terms]), Counter(groups)
    starts, (of_facts, of_actions, excess) = np.cumsum(sizes) - sizes, np.concatenate(terms).T
    weights = np.array([(WORLD_WEIGHT if group in KINDS else 1) / members[group] / len(members) for group in groups])

    def evidence(gained: np.ndarray, seen: tuple[int, ...], damping: float, size_weight: float) -> np.ndarray:
        preference = -PARAMETERS["size_limit"] * np.tanh(size_weight * excess / PARAMETERS["size_limit"])
        return gained * np.repeat(1.0 + np.array(seen), sizes) ** -damping + preference

    def fit(scores: Callable[[np.ndarray], np.ndarray], count: int) -> list[float]:
        def loss(x: np.ndarray) -> float:
            raw = scores(x)
            odds = np.exp(raw - np.repeat(np.maximum.reduceat(raw, starts), sizes))
            right = odds[starts + truths] / np.add.reduceat(odds, starts)
            return -weights @ np.log((1 - OUTLIERS) * right + OUTLIERS / sizes)

        return minimize(loss, np.full(count, 0.3), method="L-BFGS-B").x.round(2).tolist()

    by_actions = fit(lambda x: evidence(x[0] * of_facts + x[1] * of_actions, actions, *x[2:]), 4)
    told = fit(lambda x: evidence((by_actions[0] + x[0]) * of_facts, facts, *by_actions[2:]), 1)
    names = ("fact_weight", "action_weight", "damping", "size_weight", "told_weight")
    for name, value in zip(names, by_actions + told, strict=True):
        print(f"{name}: {value} (in use: {PARAMETERS[name]})")


if __name__ == "__main__":
    main(sys.argv[1]) if len(sys.argv) == 2 and Path(sys.argv[1]).is_dir() else sys.exit(__doc__)
