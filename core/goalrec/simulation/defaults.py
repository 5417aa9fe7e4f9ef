"""The default for living agents, apart from their code so that `--help` need not import the planner."""

GIVE_UP = 0.15
"""The share of trips that are given up partway."""
