"""A seeded workload of any size: walkers on a square of streets, who keep reaching crossings that are new to them."""

import random
from collections.abc import Iterator

from goalrec import Model
from goalrec.grounding.problem import Problem
from goalrec.grounding.task import Action, Dynamics, Goal, Instance, Task
from goalrec.model.recipe import Recipe


class Streets:
    """One fact for each crossing. Everyone starts in the middle, and the goals lie around the edge."""

    name = "streets"

    def __init__(self, side=20, goals=20, start=None, method="fpv"):
        self.side, self.start = side, start or (side // 2, side // 2)
        cells = [(x, y) for x in range(side) for y in range(side)]
        ring = [cell for cell in cells if min(*cell, side - 1 - max(cell)) < 1 + goals // (4 * side - 4) + goals // 100]
        self.targets = [ring[index * len(ring) // goals] for index in range(goals)]
        actions = [
            Action(walk(cell, to), (at(cell),), (at(to),))
            for cell in cells
            for to in ((cell[0] + dx, cell[1] + dy) for dx, dy in ((-1, 0), (1, 0), (0, -1), (0, 1)))
            if min(to) >= 0 and max(to) < side
        ]
        # Not through PDDL, since grounding 50,000 facts takes seconds.
        problem = Problem()
        problem.task = Task(
            domain="streets",
            facts=tuple(sorted(map(at, cells))),
            initial=frozenset({at(self.start)}),
            static=(),
            actions=tuple(actions),
            goals=tuple(Goal(f"g{index}", (at(cell),), (at(cell),)) for index, cell in enumerate(self.targets)),
            warnings=(),
            dynamics=Dynamics(
                frozenset({at(self.start)}),
                [Instance(name, here, there, here, ()) for name, here, there, _ in actions],
                {},
                tuple((at(cell),) for cell in self.targets),
            ),
        )
        self.model = Model.around(Recipe(method).model(problem)[0])

    def events(self, agents, seed=0) -> Iterator[tuple[bytes, dict]]:
        """Without end. Agents take turns in a fixed random order, and one that arrives is reset for a new goal."""
        generator = random.Random(seed)
        keys = [b"walker-%d" % index for index in range(agents)]
        generator.shuffle(keys)
        places, targets = [self.start] * agents, [generator.choice(self.targets) for _ in keys]
        number = 0
        while True:
            for index, key in enumerate(keys):
                (x, y), (tx, ty) = places[index], targets[index]
                if (x, y) == (tx, ty):
                    places[index], targets[index] = self.start, generator.choice(self.targets)
                    yield key, {"model": "streets", "reset": True, "id": number}
                else:
                    sideways = generator.random() * (abs(tx - x) + abs(ty - y)) < abs(tx - x)
                    places[index] = (x + (1 if tx > x else -1), y) if sideways else (x, y + (1 if ty > y else -1))
                    yield key, {"model": "streets", "action": walk((x, y), places[index]), "id": number}
                number += 1


def at(cell):
    return f"(at x{cell[0]}y{cell[1]})"


def walk(cell, to):
    return f"(walk x{cell[0]}y{cell[1]} x{to[0]}y{to[1]})"
