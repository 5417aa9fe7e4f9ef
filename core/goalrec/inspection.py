"""A model's size, goals and most telling facts."""

from typing import Any

import numpy as np

from goalrec.model import Model


def describe(model: Model, top: int) -> dict[str, Any]:
    """A fact tells for a goal by how much likelier it is there than, on average, under the other goals."""
    values = np.zeros((len(model.vectors), len(model.facts)))
    for row, vector in zip(values, model.vectors, strict=True):
        row[list(vector.facts)] = vector.counts
    values[:, list(model.initial)] = 0  # Every agent starts with them, so seeing them tells nothing.
    others = (values.sum(axis=0) - values) / max(1, len(model.vectors) - 1)

    goals = []
    for vector, own, rest in zip(model.vectors, values, others, strict=True):
        telling = [
            {
                "fact": model.facts[fact],
                "probability": float(own[fact]) / model.scale,
                "others": round(float(rest[fact]) / model.scale, 6),
            }
            for fact in np.argsort(rest - own, kind="stable")[:top]
            if own[fact] > rest[fact]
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
