"""Defaults that the library and the command line share."""

DEFAULT_SAMPLES = 10
DEFAULT_MAX_SCORES = 32
