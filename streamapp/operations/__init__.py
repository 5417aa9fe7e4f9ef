"""Looking after a running system: checking it, re-sending dead letters, and reprocessing."""
