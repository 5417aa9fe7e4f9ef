"""The terms that the filter weighs: their positions in the kernels' arrays, and their names in a model."""

EVIDENCE_TERMS = {
    "choice": "log of how much likelier the goal makes the action than any other that is no farther from applicable",
    "in_plans": "log of the share of the goal's relaxed plans that hold the action",
    "gains_needed": "the mean share of those plans that need a fact which the step has brought about",
    "loss_needed": "the largest share of the new plans that need a fact which the step has removed",
    "size_fall": "how many steps smaller the plans have become, up to 3",
    "relative_fall": "log of the ratio of their sizes before and after",
    "nearer": "the sign of the fall in the additive heuristic",
    "subgoal_gained": "whether the observed action has achieved a subgoal",
    "subgoal_lost": "whether the step has undone one",
    "threats": "the rise in the planned actions that would undo a subgoal, as when a tower is built top first",
    "reached": "whether the goal has come to hold",
    "size": "for a misfit, log of how many such actions the plans hold",
}
"""How well a step suits a goal. Shares of plans count by their `merit`."""
CHOICE, IN_PLANS, GAINS_NEEDED, LOSS_NEEDED, SIZE_FALL, RELATIVE_FALL = range(6)
NEARER, SUBGOAL_GAINED, SUBGOAL_LOST, NEW_THREATS, REACHED, PLAN_SIZE = range(6, 12)

CONTEXTS = {
    "always": "1",
    "misfit": "whether the belief did not allow the observation",
    "doubt": "the recent share of misfits",
}
"""A term of evidence has a weight for each of these, by which it is multiplied."""

LEAVING_TERMS = {
    "always": "1",
    "holds": "whether the goal holds",
    "misfit": "as in the contexts",
    "near_at_misfit": "that, over 1 + the steps to the goal: it may have been reached unseen",
    "near_in_doubt": "the same for the doubt",
}
"""The log odds that an agent leaves a goal before a step."""

ODDNESS_TERMS = {
    "always": "1",
    "misfit": "as in the contexts",
    "long_gap": "from 0 towards 1 with the number of actions that must have been missed",
    "choice": "log of how much likelier the expected goals make the action",
    "in_plans": "the probability of the goals that have the action in a relaxed plan",
    "in_any_plan": "whether any goal has",
    "nearer": "the expected value of that term of evidence",
    "size_fall": "likewise",
    "subgoal_gained": "likewise",
    "in_vain": "whether the step has changed nothing, or has only undone one that reached no goal",
}
"""What a step adds to the log odds that the agent serves none of the goals."""
