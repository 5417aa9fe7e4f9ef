"""Fits the weights of the method `tracking`, and prints them as core/goalrec/methods/tracking/weights.py has them.

Usage: python -m benchmarks.fit_tracking BENCHMARK_FOLDER LIVES_FILE

It sees only every second domain by the alphabet. The terms of a step do not depend on the weights, so they are taken
once from the real kernels. The weights of evidence and of leaving then maximize the likelihood of the true goals
through the filter, on lives, on single traces, and on lives in small worlds, whose long walks keep near goals from
being favoured. Last, a logistic regression tells planned steps from random ones for `unexplained`.
"""

import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path
from pprint import pprint
from random import Random
from typing import Any, NamedTuple

import numba
import numpy as np
from scipy.optimize import minimize
from scipy.signal import lfilter
from scipy.special import expit

from benchmarks.fit import FITTED_ON, WORLD_LENGTHS, WORLD_SEEDS
from benchmarks.lives_data import CONDITIONS, Episode, by_problem, observations, random_walk, read_lives
from goalrec.basics.observation import RESET
from goalrec.grounding.problem import Problem
from goalrec.methods.tracking.filtering import MEMORY, UNLIKELY_CHOICE
from goalrec.methods.tracking.terms import CONTEXTS, EVIDENCE_TERMS, LEAVING_TERMS, ODDNESS_TERMS
from goalrec.model.compiled import CompiledModel
from goalrec.model.recipe import Recipe
from goalrec.reading.history import labelled_episode
from goalrec.reading.problems import classify, find_problems
from goalrec.reading.source import read_source
from tests.goalrec.methods.small_worlds import KINDS, SmallWorld

SHARES = dict(zip(CONDITIONS, (1.5, 1, 0.7), strict=True)) | {"small worlds": 1, "100% observed": 1}
SHARES |= {"30% observed": 0.7, "50% observed, noisy": 0.6, "100% observed, noisy": 0.2}
"""How much each kind of data counts. Within a kind, each domain weighs the same."""
RIDGE = 0.003
OUTLIERS = 0.01
"""So that a few hopeless steps do not decide the weights."""
AIMLESS = 0.5
"""The share of random walks among the examples for `unexplained`."""
ODDNESS_START = -1.5
"""The log odds for an agent that has done nothing yet. Not fitted: walks are shorter than lives, which would tell."""
WALK = 15


class Example(NamedTuple):
    """One agent of one kind of data."""

    kind: str
    domain: str
    model: CompiledModel
    episodes: list[Episode]


def examples(benchmark: Path, lives_file: Path) -> Iterator[Example]:
    """The planned agents, and beside each life walks of the kinds "random" and "junk", whose goal is none."""
    lives = read_lives(lives_file, benchmark)
    paths = [p for p in find_problems([benchmark]) if classify(p)[0] in FITTED_ON and str(classify(p)[1]) in SHARES]
    for problem, members in by_problem(paths):
        model, _ = Recipe("tracking").model(problem)
        for path in members:
            (domain, level), source = classify(path), read_source(path, problem.limits)
            goal, lines = labelled_episode(path, source.trace, source.true_goal, problem.reading, problem.limits)
            yield Example(str(level), domain, model, [Episode(goal, [line.observation[1] for line in lines])])
            for number, life in enumerate(lives.get(path, ())):
                yield from (Example(kind, domain, model, episodes) for kind, episodes in life.items())
                random, first = Random(f"fit {path.name} {number}"), life[CONDITIONS[0]][0]
                for before in ([], [], [first]):
                    walk = random_walk(problem, random, WALK, *(episode.actions for episode in before))
                    yield Example("random", domain, model, [*before, Episode("", walk)])
                yield Example("junk", domain, model, [Episode("", random.choices(list(model.actions), k=WALK))])
    for kind, length, seed in product(KINDS, WORLD_LENGTHS, WORLD_SEEDS):
        world = SmallWorld(kind, length, seed)
        with tempfile.TemporaryDirectory() as folder:
            model, _ = Recipe("tracking").model(Problem(world.write(Path(folder))))
        yield from (Example("small worlds", kind, model, [Episode(*e) for e in world.life(4)]) for _ in range(3))


def recorded(example: Example, weights: dict[str, Any] | None = None) -> dict[str, np.ndarray]:
    """Each step's terms, as the kernels have worked them out, and which goals were open before and after it."""
    scorer = (example.model.part if weights is None else replace(example.model.part, weights=weights)).scorer(None)
    state, work, rows = scorer.new_state(), scorer.engine.work, []
    before = start = scorer.advance([(state, RESET)])
    for observation in observations(action for episode in example.episodes for action in episode.actions):
        work.context[:] = work.oddness_terms[:] = 0  # They stay so for an unknown action or a repeat.
        after = scorer.advance([(state, observation)])
        appeal = np.where(before.pursuit.remaining[0] > 0, 1, UNLIKELY_CHOICE)
        terms = work.terms, work.context, work.leaving_terms, work.oddness_terms
        rows.append([*map(np.copy, terms), appeal, after.probabilities[0] > 0])
        before = after
    names = "terms", "context", "leaving", "oddness", "appeal", "shown"
    return dict(zip(names, map(np.array, zip(*rows, strict=True)), strict=True)) | {"start": start.probabilities[0]}


def step_weights(example: Example) -> np.ndarray:
    """How much each step counts. They sum to 1."""
    lengths = [len(episode.actions) for episode in example.episodes]
    weights = np.ones(sum(lengths))
    if example.kind in CONDITIONS:  # As in the measure, each episode counts the same.
        weights /= np.repeat(lengths, lengths)
    elif example.kind not in ("small worlds", "100% observed", "random", "junk"):  # These are measured at the end.
        weights[-1] += 1.5 * len(weights)
    return weights / weights.sum()


@numba.njit
def through_filter(start, gain, leave, appeal, shown, is_news, truth, weights, d_evidence, d_leaving):
    """One agent's loss under the filter of filtering.py. Fills in its derivatives by the evidence and the log odds."""
    steps, goals = gain.shape
    held, expected = np.empty((steps + 1, goals)), np.empty((steps, goals))
    held[0] = start + 1e-9
    for t in range(steps):
        expected[t] = held[t] * (1 - leave[t]) + (held[t] * leave[t]).sum() * appeal[t] / appeal[t].sum()
        held[t + 1] = expected[t] * gain[t] / (expected[t] * gain[t]).sum() if is_news[t] else held[t]
    loss, d_held = 0.0, np.zeros(goals)
    for t in range(steps - 1, -1, -1):
        scale = shown[t] / (held[t + 1] * shown[t]).sum()
        right = held[t + 1, truth[t]] * scale[truth[t]]
        loss -= weights[t] * np.log(right + OUTLIERS)
        d_held += weights[t] / (right + OUTLIERS) * right * scale
        d_held[truth[t]] -= weights[t] / (right + OUTLIERS) * scale[truth[t]]
        if is_news[t]:
            d_evidence[t] = (d_held - (d_held * held[t + 1]).sum()) * held[t + 1]
            d_expected = d_evidence[t] / expected[t]
            d_leavers = (d_expected * appeal[t]).sum() / appeal[t].sum()
            d_leaving[t] = (d_leavers - d_expected) * held[t] * leave[t] * (1 - leave[t])
            d_held = d_expected * (1 - leave[t]) + d_leavers * leave[t]
    return loss


def balanced(chosen: list[Example], shares: dict[str, float]) -> list[np.ndarray]:
    """Each example's step weights, scaled so that a kind has its share and its domains equal parts of that."""
    sizes = Counter((example.kind, example.domain) for example in chosen)
    domains = Counter(kind for kind, _ in sizes)
    return [step_weights(e) * shares[e.kind] / domains[e.kind] / sizes[e.kind, e.domain] for e in chosen]


def fit_filter(planned: list[Example]) -> dict[str, Any]:
    data = list(map(recorded, planned))
    truths = [
        np.array([example.model.candidates.names.index(e.goal) for e in example.episodes for _ in e.actions])
        for example in planned
    ]
    shape, weights = (len(EVIDENCE_TERMS), len(CONTEXTS)), balanced(planned, SHARES)
    split = shape[0] * shape[1]
    ridge = np.append(np.full(split, RIDGE), np.full(len(LEAVING_TERMS), RIDGE / 100))

    def objective(point: np.ndarray) -> tuple[float, np.ndarray]:
        loss, gradient = (ridge * point**2).sum(), 2 * ridge * point
        for own, truth, weight in zip(data, truths, weights, strict=True):
            terms, context = own["terms"], own["context"]
            evidence = (terms @ (context @ point[:split].reshape(shape).T)[:, :, None])[:, :, 0]
            gain, leave = np.exp(evidence.clip(-40, 40)), expit(own["leaving"] @ point[split:])
            d_evidence, d_leaving = np.zeros_like(gain), np.zeros_like(gain)
            fixed = own["appeal"], own["shown"], context[:, 0] > 0, truth, weight
            loss += through_filter(own["start"], gain, leave, *fixed, d_evidence, d_leaving)
            gradient[:split] += ((d_evidence[:, None] @ terms)[:, 0].T @ context).ravel()
            gradient[split:] += d_leaving.ravel() @ own["leaving"].reshape(-1, len(LEAVING_TERMS))
        return loss, gradient

    guess = np.zeros(len(ridge))
    guess[split : split + 2] = -3, 6
    best = minimize(objective, guess, jac=True, method="L-BFGS-B", options={"ftol": 1e-7}).x.round(2) + 0
    return {
        "evidence": dict(zip(EVIDENCE_TERMS, best[:split].reshape(shape).tolist(), strict=True)),
        "leaving": dict(zip(LEAVING_TERMS, best[split:].tolist(), strict=True)),
    }


def fit_oddness(everything: list[Example], filter_weights: dict[str, Any]) -> dict[str, Any]:
    shares = dict.fromkeys((*CONDITIONS, "100% observed", "small worlds"), (1 - AIMLESS) / 5)
    shares |= {"random": 0.85 * AIMLESS, "junk": 0.15 * AIMLESS}
    chosen = [example for example in everything if example.kind in shares]
    terms = [recorded(e, {**e.model.part.weights, **filter_weights})["oddness"] for e in chosen]
    sums = np.vstack([lfilter([1], [1, -MEMORY], own, axis=0) for own in terms])
    aimless = np.array([not episode.goal for e in chosen for episode in e.episodes for _ in episode.actions])
    weights = np.concatenate(balanced(chosen, shares))

    def objective(point: np.ndarray) -> tuple[float, np.ndarray]:
        odds = ODDNESS_START + sums @ point
        loss = weights @ (np.logaddexp(0, odds) - aimless * odds) + RIDGE * point @ point
        return loss, weights * (expit(odds) - aimless) @ sums + 2 * RIDGE * point

    best = minimize(objective, np.zeros(sums.shape[1]), jac=True, method="L-BFGS-B").x.round(3).tolist()
    return {"oddness": dict(zip(ODDNESS_TERMS, best, strict=True)), "oddness_start": ODDNESS_START}


def main(benchmark: Path, lives_file: Path) -> None:
    everything = [each for each in examples(benchmark, lives_file) if any(e.actions for e in each.episodes)]
    weights = fit_filter([example for example in everything if example.kind in SHARES])
    pprint(weights | fit_oddness(everything, weights), sort_dicts=False, width=120)


if __name__ == "__main__":
    sys.exit(main(*map(Path, sys.argv[1:])) if len(sys.argv) == 3 else __doc__)
