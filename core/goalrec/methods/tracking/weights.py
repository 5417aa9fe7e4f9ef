"""The names of the method's terms, and their fitted weights. A model stores the weights that it was compiled with."""

TERMS = (
    "choice", "in_plans", "gain_needed", "gains_needed", "size_fall", "size_rise", "plan_fall", "plan_rise", "nearer",
    "relative_fall", "held", "reached", "subgoals_gained", "subgoals_lost", "gain_used", "loss_needed", "threats",
    "missed_in_plans", "size", "blocked", "missed_subgoals", "holds_by_missed", "rel_size_fall", "dist_fall", "stay",
)
CONTEXTS = ("always", "misfit", "doubt", "early", "long_gap")
REASONS_TO_LEAVE = ("always", "holds", "doubt", "misfit", "near_in_doubt", "near_at_misfit", "blocked", "holds_doubt")
SIGNS = ("always", "choice", "in_plans", "in_any_plan", "nearer", "misfit", "gains_needed", "long_gap", "gain_used")

WEIGHTS = {
    "evidence": [[{"choice": 0.48, "in_plans": 0.5, "held": -1, "subgoals_gained": 1.5}.get(t, 0) * (c == "always") for t in TERMS] for c in CONTEXTS],
    "leaving": [-3, 6, 0, 0, 0, 0, 0, 0],
    "oddness": [0] * len(SIGNS),
    "oddness_start": -2.0,
    "oddness_memory": 0.85,
}


def weight_arrays(weights):
    import numpy as np
    return (np.array(weights["evidence"], float), np.array(weights["leaving"], float), np.array(weights["oddness"], float), float(weights["oddness_start"]), float(weights["oddness_memory"]))
