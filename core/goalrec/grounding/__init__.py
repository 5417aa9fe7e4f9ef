"""From the lifted task to the ground one, and what can be asked of that. `ground.py` calls the stages in order."""
