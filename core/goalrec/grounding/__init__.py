"""From the lifted task to the ground one. `ground.py` calls the stages in order."""
