"""A model's size, goals and most telling facts."""

import heapq
from typing import Any

import numpy as np

from goalrec.model import Model


def describe(model: Model, top: int) -> dict[str, Any]:
    """A fact tells for a goal by how much likelier it is there than, on average, under the other goals."""
    totals = np.zeros(len(model.facts))
    for vector in model.vectors:
        totals[list(vector.facts)] += vector.counts
    initial, rivals = set(model.initial), max(1, len(model.vectors) - 1)

    goals = []
    for vector in model.vectors:
        # Every agent starts with the initial facts, so seeing them tells nothing.
        counts = [(fact, own) for fact, own in zip(vector.facts, vector.counts, strict=True) if fact not in initial]
        rows = [(fact, own, float(totals[fact] - own) / rivals) for fact, own in counts]
        telling = [
            {"fact": model.facts[fact], "probability": own / model.scale, "others": round(rest / model.scale, 6)}
            for fact, own, rest in heapq.nsmallest(top, rows, key=lambda row: row[2] - row[1])
            if own > rest
        ]
        goals.append({"name": vector.name, "literals": vector.literals, "telling_facts": telling})
    return {
        "domain": model.domain,
        "version": model.version,
        "method": model.method,
        "origin": dict(model.origin),
        "facts": len(model.facts),
        "actions": len(model.actions),
        "goals": goals,
    }
