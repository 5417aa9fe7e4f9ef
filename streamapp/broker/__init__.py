"""A real one-node Apache Kafka for development and tests, with no container."""
