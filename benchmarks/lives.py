"""`tracking` beside `fpv` on agents that go on from goal to goal and on single traces, as in docs/benchmarks.md.

Usage: python -m benchmarks.lives BENCHMARK_FOLDER LIVES_FILE
"""

import sys
from collections import defaultdict
from pathlib import Path
from random import Random
from statistics import mean

import numpy as np

from benchmarks.fit import FITTED_ON
from benchmarks.lives_data import CONDITIONS, Episode, by_problem, observations, random_walk, read_lives
from benchmarks.methods import FIGURES, figure, levels, row
from goalrec.evaluation.episodes import MeasuredEpisode, goal_changes, measure_episodes, step_calibration_error
from goalrec.model.compiled import CompiledModel
from goalrec.model.recipe import Recipe
from goalrec.reading.problems import classify, find_problems
from goalrec.recognition.step import advance

METHODS = ("fpv", "tracking")
LEAST = dict(zip((*CONDITIONS, *FIGURES), (0.72, 0.61, 0.65, 0.745, 0.826, 0.68, 0), strict=True))
MAX_CALIBRATION_ERROR = 0.05
LEAST_CAUGHT, MOST_FALSE_ALARMS = 0.8, 0.05
WALK, WALKS = 10, 5

ByDomain = dict[str, list]


def measured(model: CompiledModel, episodes: list[Episode]) -> list[MeasuredEpisode]:
    """The life's episodes that count."""
    seen = [episode for episode in episodes if episode.actions]
    found = measure_episodes(model, [(each, e.goal) for e in seen for each in observations(e.actions)])
    if not found:
        return []
    # Two episodes with one goal are measured as one run if all between them was missed, so they are cut apart again.
    hits, spreads, confidences = (
        np.concatenate([each.hits[1:] for each in found]),
        np.concatenate([each.spreads[1:] for each in found]),
        None if found[0].confidences is None else np.concatenate([each.confidences for each in found]),
    )
    ends, counted = np.cumsum([len(episode.actions) for episode in seen]), []
    for at, (episode, end) in enumerate(zip(seen, ends, strict=True)):
        own, previous = slice(end - len(episode.actions), end), seen[at - 1].goal if at else None
        columns = np.append(False, hits[own]), np.append(1, spreads[own])
        confidence = None if confidences is None else confidences[own]
        counted += [MeasuredEpisode(episode.goal, previous, *columns, confidence, [], {})] * episode.counts
    return counted


def is_flagged(model: CompiledModel, actions: list[str]) -> bool:
    state = model.scorer.new_state()
    return advance(model, [(state, each) for each in observations(actions)]).results()[-1].unexplained > 0.5


def follow_lives(benchmark: Path, lives_file: Path) -> tuple[dict[tuple[str, str], ByDomain], dict[str, ByDomain]]:
    """Each life's measured episodes by method and condition, and whether walks of ten steps were flagged."""
    lives = read_lives(lives_file, benchmark)
    found, flagged = defaultdict(lambda: defaultdict(list)), defaultdict(lambda: defaultdict(list))
    for problem, paths in by_problem(lives):
        models = {method: Recipe(method).model(problem)[0] for method in METHODS}
        for path, number, life in [(each, *numbered) for each in paths for numbered in enumerate(lives[each])]:
            domain, random = classify(path)[0], Random(f"{path.name} {number}")
            for method, condition in ((method, condition) for method in METHODS for condition in CONDITIONS):
                if episodes := measured(models[method], life[condition]):
                    found[method, condition][domain].append(episodes)
            walks = [("random", random_walk(problem, random, WALK)) for _ in range(WALKS)]
            walks += [("junk", random.choices(list(models["tracking"].actions), k=WALK)) for _ in range(WALKS)]
            walks += [(name, [a for episode in life[name] for a in episode.actions][:WALK]) for name in CONDITIONS]
            for name, walk in walks:
                if len(walk) == WALK:
                    flagged[name][domain].append(is_flagged(models["tracking"], walk))
    return found, flagged


def precision(lives: ByDomain, domains: list[str]) -> float:
    """Averaged over an episode's steps, then episodes, then lives, then domains."""
    return mean(mean(mean(each.step_precision for each in life) for life in lives[domain]) for domain in domains)


def main(benchmark: Path, lives_file: Path) -> int:
    found, flagged = follow_lives(benchmark, lives_file)
    domains = sorted(found["tracking", CONDITIONS[0]])
    groups = domains, [d for d in domains if d in FITTED_ON], [d for d in domains if d not in FITTED_ON]
    wanted = {level for level, *_ in FIGURES.values()}
    problems = [path for path in find_problems([benchmark]) if str(classify(path)[1]) in wanted]
    single = {method: levels(problems, method) for method in METHODS}

    def value(method: str, name: str, some: list[str]) -> float:
        return precision(found[method, name], some) if name in CONDITIONS else figure(single[method], name, some)

    def episodes(condition: str, some: list[str]) -> list[MeasuredEpisode]:
        return [each for domain in some for life in found["tracking", condition][domain] for each in life]

    def share(name: str, some: list[str]) -> float:
        return mean(mean(flagged[name][domain]) for domain in some if domain in flagged[name])

    print("| | fpv | tracking | Fitted domains | Held-out domains | Held out: fpv |")
    for name in LEAST:
        own = [value("tracking", name, some) for some in groups]
        row(name, [value("fpv", name, domains), *own, value("fpv", name, groups[-1])])
    for name in CONDITIONS:
        row(f"Calibration error: {name}", [step_calibration_error(episodes(name, some)) for some in groups])
    for name in flagged:
        row(f"Unexplained after ten steps: {name}", [share(name, some) for some in groups])
    for name in CONDITIONS[:2]:
        changes = goal_changes(episodes(name, domains))
        print(f"Steps to notice a changed goal, {name}:", {k: v for k, v in changes.items() if k != "noticed_within"})
    print(f"\n| Domain | {' | '.join(LEAST)} | Random walks caught |")
    for domain in domains:
        caught = [share("random", [domain])] if domain in flagged["random"] else []
        row(
            domain + " (held out)" * (domain in groups[-1]),
            [*(value("tracking", n, [domain]) for n in LEAST), *caught],
            2,
        )

    return int(
        any(value("tracking", name, domains) < least for name, least in LEAST.items())
        or step_calibration_error(episodes(CONDITIONS[0], domains)) > MAX_CALIBRATION_ERROR
        or share("random", domains) < LEAST_CAUGHT
        or share(CONDITIONS[0], domains) > MOST_FALSE_ALARMS
    )


if __name__ == "__main__":
    sys.exit(main(*map(Path, sys.argv[1:])) if len(sys.argv) == 3 else __doc__)
