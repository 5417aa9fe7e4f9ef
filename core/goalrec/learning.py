"""Blending what agents were really seen to do into a model's vectors."""

import logging
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TypeVar

from goalrec.assembly import by_action
from goalrec.errors import InputError
from goalrec.model import Model
from goalrec.reading.history import Episode
from goalrec.step import advance

log = logging.getLogger(__name__)

Key = TypeVar("Key")

_SCALE = 10_000


def learn(model: Model, episodes: Iterable[Episode], estimate_weight: float) -> Model:
    """A value becomes the share of the goal's episodes that show it, with the estimate as so many more episodes."""
    totals, unknown = Counter[str](), 0
    facts, actions = defaultdict[str, Counter[int]](Counter), defaultdict[str, Counter[str]](Counter)
    scorer, names, scale = model.scorer, list(model.actions), max(model.scale, _SCALE)
    for goal, lines in episodes:
        state = scorer.new_state()
        steps = advance(scorer, [(state, line.observation) for line in lines]).steps
        if None in steps and not unknown:
            line = lines[steps.index(None)]
            log.warning("%s: %s", line.place, scorer.evidence.describe_unknown(line.observation[1]))
        unknown += steps.count(None)
        if not state.step:
            continue
        totals[goal] += 1
        seen, first_action = list(state.positions()), 2 * len(model.facts)
        facts[goal].update(position for position in seen if position < len(model.facts))
        actions[goal].update(names[position - first_action] for position in seen if position >= first_action)
    if not totals:
        raise InputError("the traces hold no episode with an observation that the model knows")
    if unknown > 1:
        log.warning("%d observed actions in all are unknown, and were left out", unknown)
    if unseen := [goal for goal in model.goals if not totals[goal]]:
        log.warning("no trace is labelled %s, so the estimate stands there", ", ".join(unseen))

    def blend(estimate: Mapping[Key, int], seen: Counter[Key], total: int) -> dict[Key, int]:
        counts = {key: estimate_weight * estimate.get(key, 0) / model.scale + seen[key] for key in {*estimate, *seen}}
        # FPV sets zero apart, so a small share must not be rounded down to it.
        return {key: max(1, round(scale * count / (estimate_weight + total))) for key, count in counts.items() if count}

    vectors, action_counts = [], []
    for column, vector in enumerate(model.vectors):
        estimate = dict(zip(vector.facts, vector.counts, strict=True))
        counts = blend(estimate, facts[vector.name], totals[vector.name])
        counts |= {fact: scale for fact in estimate if model.facts[fact] in vector.literals or fact in model.initial}
        vectors.append(vector._replace(facts=tuple(sorted(counts)), counts=tuple(counts[f] for f in sorted(counts))))
        # Traces of facts alone say nothing about actions, and must not wear their estimate down.
        planned = {name: count for name, row in model.action_counts.items() for at, count in row if at == column}
        total = totals[vector.name] if actions[vector.name] else 0
        action_counts.append(blend(planned, actions[vector.name], total))
    return replace(
        model,
        scale=scale,
        vectors=tuple(vectors),
        action_counts=by_action(action_counts),
        origin={**model.origin, "traces": totals.total(), "estimate_weight": float(estimate_weight)},
    )
