"""The method `landmarks`: the goal-completion heuristic of Pereira, Oren and Meneguzzi (docs/methods.md)."""
