"""Both ends of the stream, as a client sees them: sending or simulating observations, and reading results."""
