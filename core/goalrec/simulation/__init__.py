"""Agents that really pursue the goals of a task, for demonstrations and tests."""
