"""A seeded workload in which no state ever repeats, for any agent: two vans that carry parcels between places."""

import random
import tempfile
from collections.abc import Iterable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

from goalrec import Model
from goalrec.grounding.problem import Problem
from goalrec.model.recipe import Recipe

DOMAIN = """(define (domain parcels)
  (:types van parcel - thing place)
  (:predicates (at ?t - thing ?l - place) (in ?p - parcel ?v - van))
  (:action load :parameters (?p - parcel ?v - van ?l - place)
    :precondition (and (at ?v ?l) (at ?p ?l)) :effect (and (in ?p ?v) (not (at ?p ?l))))
  (:action unload :parameters (?p - parcel ?v - van ?l - place)
    :precondition (and (at ?v ?l) (in ?p ?v)) :effect (and (at ?p ?l) (not (in ?p ?v))))
  (:action drive :parameters (?v - van ?a ?b - place)
    :precondition (and (at ?v ?a) (not (= ?a ?b))) :effect (and (at ?v ?b) (not (at ?v ?a)))))
"""
VANS = 2
GOALS = 10
_PARCELS_IN_A_GOAL = 3

State = bytes
"""Each van's place, and then each parcel's. A parcel in a van has the number of places plus that of the van."""
Move = tuple[int, int]
"""A position in a state, and its new value."""
Event = tuple[bytes, dict[str, Any]]


class Parcels:
    """A model of 4 × places × parcels + 2 × places × (places − 1) ground actions. The default has 348."""

    name = "parcels"

    def __init__(self, places: int = 6, parcels: int = 12) -> None:
        self._places, self._size = places, VANS + parcels
        draw = random.Random(0)
        self._goals = [
            [(thing, draw.randrange(places)) for thing in draw.sample(range(VANS, self._size), _PARCELS_IN_A_GOAL)]
            for _ in range(GOALS)
        ]
        objects = [f"{self._thing(thing)} - {'van' if thing < VANS else 'parcel'}" for thing in range(self._size)]
        objects += [f"l{place} - place" for place in range(places)]
        start = self._facts(enumerate(self._any_state(draw)))
        files = {
            "domain.pddl": DOMAIN,
            "problem.pddl": f"(define (problem round) (:objects {' '.join(objects)}) (:init {' '.join(start)}))",
            "hyps.dat": "\n".join(" ".join(self._facts(goal)) for goal in self._goals),
        }
        with tempfile.TemporaryDirectory() as folder:
            for name, text in files.items():
                Path(folder, name).write_text(text)
            self._problem = Problem(folder)
            self._task = self._problem.task

    @cached_property
    def model(self) -> Model:
        return self.model_by("fpv")

    def model_by(self, method: str) -> Model:
        return Model.around(Recipe(method).model(self._problem)[0])

    def events(self, agents: int) -> Iterator[Event]:
        """Without end. Agents take turns. Each is reset into a state of its own, and then goes from goal to goal."""
        draw, seen = random.Random(1), set[State]()
        states: list[State | None] = [None] * agents
        goals = [draw.choice(self._goals) for _ in range(agents)]
        while True:
            for agent, before in enumerate(states):
                message: dict[str, Any] = {"model": self.name, "id": len(seen)}
                while before and all(before[thing] == place for thing, place in goals[agent]):
                    goals[agent] = draw.choice(self._goals)
                for thing, value in self._moves(before, goals[agent], draw) if before else ():
                    if (after := b"%b%c%b" % (before[:thing], value, before[thing + 1 :])) not in seen:
                        message["action"] = self._action(before, thing, value)
                        break
                else:
                    while (after := self._any_state(draw)) in seen:
                        pass
                    message |= {"reset": True, "state": self._facts(enumerate(after))}
                seen.add(after)
                states[agent] = after
                yield b"round-%d" % agent, message

    def check(self, events: Iterable[Event]) -> None:
        """Plays the events by the grounded PDDL, and fails if an action is not applicable or a state comes twice."""
        assert self._task.dynamics
        actions = {action.name: action for action in self._task.dynamics.instances}
        states: dict[bytes, frozenset[str]] = {}
        seen = set[int]()
        for key, message in events:
            if "reset" in message:
                states[key] = frozenset(message["state"])
            else:
                action = actions[message["action"]]
                assert states[key].issuperset(action.preconditions), f"{message} is not applicable"
                states[key] = states[key].difference(action.deletes).union(action.adds)
            assert hash(states[key]) not in seen, f"{message} repeats a state"
            seen.add(hash(states[key]))

    def _moves(self, state: State, goal: list[Move], draw: random.Random) -> Iterator[Move]:
        """The next step for each parcel that the goal still wants, and after those every step that is possible."""
        for thing, target in goal:
            if (place := state[thing]) >= self._places:
                van = place - self._places
                yield (thing, target) if state[van] == target else (van, target)
            elif place != target:
                van = state.find(place, 0, VANS)
                yield (thing, self._places + van) if van >= 0 else (draw.randrange(VANS), place)
        moves = [(van, place) for van in range(VANS) for place in range(self._places) if place != state[van]]
        for van in range(VANS):
            swapped = {state[van]: self._places + van, self._places + van: state[van]}
            moves += [(thing, swapped[state[thing]]) for thing in range(VANS, self._size) if state[thing] in swapped]
        yield from draw.sample(moves, len(moves))

    def _action(self, state: State, thing: int, value: int) -> str:
        if thing < VANS:
            return f"(drive v{thing} l{state[thing]} l{value})"
        if value >= self._places:
            return f"(load p{thing} v{value - self._places} l{state[thing]})"
        return f"(unload p{thing} v{state[thing] - self._places} l{value})"

    def _any_state(self, draw: random.Random) -> State:
        return bytes(draw.choices(range(self._places), k=self._size))

    def _facts(self, places: Iterable[Move]) -> list[str]:
        return [f"(at {self._thing(thing)} l{place})" for thing, place in places]

    def _thing(self, thing: int) -> str:
        return f"{'v' if thing < VANS else 'p'}{thing}"
