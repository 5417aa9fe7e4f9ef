"""The weights of the terms in `terms.py`, as `benchmarks.fit_tracking` prints them. A model stores its own copy."""

from typing import Any

WEIGHTS: dict[str, Any] = {
    "evidence": {
        "choice": [0.99, -0.5, 0.0],
        "in_plans": [0.22, -0.08, -0.24],
        "gains_needed": [0.18, 0.8, 0.73],
        "loss_needed": [-0.58, 0.24, 0.25],
        "size_fall": [0.26, -0.26, 0.1],
        "relative_fall": [0.8, 0.19, 0.27],
        "nearer": [0.13, -0.12, -0.14],
        "subgoal_gained": [1.15, 0.02, 0.97],
        "subgoal_lost": [-0.65, 0.49, 0.04],
        "threats": [-0.72, 0.35, 0.2],
        "reached": [-0.73, 0.29, 0.25],
        "size": [-0.64, -0.64, 0.16],
    },
    "leaving": {
        "always": -3.12,
        "holds": 6.12,
        "misfit": -1.01,
        "near_at_misfit": 8.43,
        "near_in_doubt": 9.23,
    },
    "oddness": {
        "always": 1.206,
        "misfit": -1.166,
        "long_gap": -0.164,
        "choice": -0.607,
        "in_plans": -0.127,
        "in_any_plan": -0.833,
        "nearer": -0.446,
        "gains_needed": -0.085,
    },
    "oddness_start": -1.5,
}
