"""Following agents under a model: the one recognition step, its results, and agents' stored states."""
