"""Models on the compacted topic: their records, the publisher, and the workers' catalog."""
