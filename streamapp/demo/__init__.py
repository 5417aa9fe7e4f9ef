"""Simulated agents, recognition and the dashboard in one command, with or without Kafka."""
