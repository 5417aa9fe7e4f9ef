; The running example of the FPV paper (Wilken et al., ECAI 2024): an agent that walks on a grid.
(define (domain grid)
  (:requirements :strips :typing)
  (:types cell)
  (:predicates (is-at ?c - cell) (adjacent ?from ?to - cell))
  (:action m
    :parameters (?from ?to - cell)
    :precondition (and (is-at ?from) (adjacent ?from ?to))
    :effect (and (is-at ?to) (not (is-at ?from)))))
