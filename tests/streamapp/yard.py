"""A small world for agents that live on: a yard of 5 by 5 cells, with a goal in each corner and a vase to fetch."""

from itertools import product
from random import Random

import goalrec
from tests.support import write_problem

CORNERS = {"north-west": (0, 0), "north-east": (4, 0), "south-west": (0, 4), "south-east": (4, 4)}
MIDDLE = (2, 2)
FIDGETING = [f"(hum t{number})" for number in range(20)]
"""Actions that serve no goal."""

_DOMAIN = """(define (domain yard) (:requirements :strips :typing) (:types cell tune)
  (:predicates (at ?c - cell) (next ?a ?b - cell) (shelf ?c - cell) (whole) (held) (hummed ?t - tune))
  (:action go :parameters (?a ?b - cell) :precondition (and (at ?a) (next ?a ?b)) :effect (and (at ?b) (not (at ?a))))
  (:action take :parameters (?c - cell) :precondition (and (at ?c) (shelf ?c) (whole)) :effect (held))
  (:action smash :parameters () :precondition (whole) :effect (and (not (whole)) (not (held))))
  (:action hum :parameters (?t - tune) :precondition (and) :effect (hummed ?t)))"""


def cell(place):
    return "c{}{}".format(*place)


def write_yard(folder, corners=CORNERS):
    cells = list(product(range(5), repeat=2))
    lanes = [f"(next {cell(a)} {cell(b)})" for a in cells for b in cells if abs(a[0] - b[0]) + abs(a[1] - b[1]) == 1]
    problem = f"""(define (problem yard) (:domain yard)
      (:objects {" ".join(map(cell, cells))} - cell {" ".join(f"t{number}" for number in range(20))} - tune)
      (:init (at {cell(MIDDLE)}) (whole) (shelf c20) {" ".join(lanes)}) (:goal (and)))"""
    goals = [f"{name}: (at {cell(place)})" for name, place in corners.items()]
    return write_problem(folder, _DOMAIN, problem, "\n".join([*goals, "vase: (held)"]))


def yard_model(folder, corners=CORNERS):
    return goalrec.compile_model(write_yard(folder, corners), method="tracking")


def walk(start, end):
    """The actions of a shortest way, first along the row."""
    actions, (x, y) = [], start
    while (x, y) != end:
        onward = (x + (1 if end[0] > x else -1), y) if x != end[0] else (x, y + (1 if end[1] > y else -1))
        actions.append(f"(go {cell((x, y))} {cell(onward)})")
        x, y = onward
    return actions


def life(steps, seed=0):
    """So many actions of an agent that goes from the middle to one corner after another."""
    random, place, actions = Random(seed), MIDDLE, []
    while len(actions) < steps:
        actions += walk(place, place := random.choice([corner for corner in CORNERS.values() if corner != place]))
    return actions[:steps]
