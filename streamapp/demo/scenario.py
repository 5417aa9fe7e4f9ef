"""The demo's models and agents."""

from collections.abc import Iterator
from itertools import count

from goalrec.grounding.problem import Problem
from goalrec.model.compiled import CompiledModel
from goalrec.model.recipe import Recipe
from goalrec.simulation.lives import Lives
from streamapp.demo.examples import resolve_source
from streamapp.settings import DETOURS, MISSED
from streamapp.traffic.living_crowd import LivingCrowd
from streamapp.traffic.simulator import Event

_AGENTS_OF = {"warehouse": "robot", "home": "resident"}
_SECONDS_A_STEP = 2.5
_STEPS_BEFORE_THE_START = 20
_FAULT_EVERY = 2500
# So that the page has dead letters to show.
_FAULTS = (
    {"model": "warehouse", "action": "(drive hub mezzanine)"},
    {"model": "garage", "action": "(open door)"},
    {"model": "home", "facts": "(in hall)"},
)


class Scenario:
    """The example models, under the method `tracking`, each with a crowd of agents that go from goal to goal."""

    def __init__(self, agents: int, seed: int) -> None:
        self.models: dict[str, CompiledModel] = {}
        self.rate = agents / _SECONDS_A_STEP
        self.head_start = agents * _STEPS_BEFORE_THE_START
        """This many events come at once, so that the page opens on agents at every stage of their trips."""
        self._crowds: list[Iterator[Event]] = []
        for index, (name, prefix) in enumerate(_AGENTS_OF.items()):
            problem = Problem(resolve_source(f"example:{name}"))
            self.models[name] = Recipe("tracking").model(problem)[0]
            _ = self.models[name].scorer  # Its code is compiled now, and not while the page waits.
            crowd = LivingCrowd(agents=(agents + 1 - index) // 2, agent_prefix=prefix, missed=MISSED, tell_start=True)
            self._crowds.append(filter(None, crowd.turns(name, Lives(problem.task, seed, detours=DETOURS), seed)))

    def events(self) -> Iterator[Event]:
        """The crowds' observations in turn, without end, and now and then a faulty one."""
        for number in count():
            if not number % _FAULT_EVERY:
                yield "faulty-sensor", _FAULTS[number // _FAULT_EVERY % len(_FAULTS)]
            yield next(self._crowds[number % len(self._crowds)])
