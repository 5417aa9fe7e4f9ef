"""Defaults that the library and the command line share."""

DEFAULT_SAMPLES = 10
DEFAULT_MAX_SCORES = 32
DEFAULT_PLANS = 40
DEFAULT_PLAN_SECONDS = 3
