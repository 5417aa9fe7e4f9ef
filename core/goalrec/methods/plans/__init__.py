"""The method `plans`: vectors from real, varied plans, scored by likelihood (docs/methods.md)."""
