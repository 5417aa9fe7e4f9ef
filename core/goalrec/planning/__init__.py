"""Real plans for each goal, from Fast Downward in a process of its own."""
