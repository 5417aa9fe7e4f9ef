"""Clients, topics, and reading and writing them, for every command that talks to Kafka."""
