"""The weights of the terms in `terms.py`, as `benchmarks.fit_tracking` prints them. A model stores its own copy."""

from typing import Any

WEIGHTS: dict[str, Any] = {
    "evidence": {
        "choice": [0.95, -0.48, 0.01],
        "in_plans": [0.25, -0.08, -0.3],
        "gains_needed": [0.26, 0.74, 0.71],
        "loss_needed": [-0.6, 0.24, 0.27],
        "size_fall": [0.27, -0.27, 0.11],
        "relative_fall": [0.84, 0.21, 0.26],
        "nearer": [0.12, -0.12, -0.13],
        "subgoal_gained": [1.16, 0.03, 0.99],
        "subgoal_lost": [-0.62, 0.47, 0.03],
        "threats": [-0.7, 0.33, 0.21],
        "reached": [-0.73, 0.28, 0.25],
        "size": [-0.63, -0.63, 0.14],
    },
    "leaving": {
        "always": -3.12,
        "holds": 6.52,
        "misfit": -0.99,
        "near_at_misfit": 7.96,
        "near_in_doubt": 9.4,
    },
    "oddness": {
        "always": 1.624,
        "misfit": -1.074,
        "long_gap": 0.188,
        "choice": -0.36,
        "in_plans": -0.701,
        "in_any_plan": -0.607,
        "nearer": -0.219,
        "size_fall": -0.349,
        "subgoal_gained": -0.592,
        "in_vain": 1.562,
    },
    "oddness_start": -1.5,
}
