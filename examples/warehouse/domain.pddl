; A robot in a warehouse. It carries one item at a time, and has to open the cold room before it can enter.
(define (domain warehouse)
  (:requirements :strips :typing :equality :negative-preconditions :conditional-effects :action-costs)
  (:types place item - object
          order pallet - item)
  (:constants packing dock charger - place)
  (:predicates
    (at ?p - place) (lane ?from ?to - place) (closed ?p - place)
    (arrives ?i - item ?p - place) (lies ?i - item ?p - place) (carrying ?i - item) (loaded)
    (chilled ?o - order) (boxed ?o - order) (insulated ?o - order) (labelled ?o - order) (shipped ?o - order)
    (scanned ?i - item) (charged))
  (:functions (total-cost) - number)

  (:action drive
    :parameters (?from ?to - place)
    :precondition (and (at ?from) (lane ?from ?to) (not (= ?from ?to)) (not (closed ?to)))
    :effect (and (at ?to) (not (at ?from)) (not (charged)) (increase (total-cost) 3)))

  (:action open
    :parameters (?from ?to - place)
    :precondition (and (at ?from) (lane ?from ?to) (closed ?to))
    :effect (and (not (closed ?to)) (increase (total-cost) 2)))

  (:action scan
    :parameters (?i - item ?p - place)
    :precondition (and (at ?p) (lies ?i ?p))
    :effect (and (scanned ?i) (increase (total-cost) 1)))

  (:action pick
    :parameters (?i - item ?p - place)
    :precondition (and (at ?p) (lies ?i ?p) (scanned ?i) (not (loaded)))
    :effect (and (carrying ?i) (loaded) (not (lies ?i ?p)) (increase (total-cost) 2)))

  (:action put
    :parameters (?i - item ?p - place)
    :precondition (and (at ?p) (carrying ?i))
    :effect (and (lies ?i ?p) (not (carrying ?i)) (not (loaded)) (increase (total-cost) 2)))

  (:action box
    :parameters (?o - order)
    :precondition (and (at packing) (carrying ?o) (not (chilled ?o)))
    :effect (and (boxed ?o) (increase (total-cost) 4)))

  (:action box-with-ice
    :parameters (?o - order)
    :precondition (and (at packing) (carrying ?o) (chilled ?o))
    :effect (and (boxed ?o) (insulated ?o) (increase (total-cost) 6)))

  (:action label
    :parameters (?o - order)
    :precondition (and (at packing) (boxed ?o))
    :effect (and (labelled ?o) (increase (total-cost) 1)))

  (:action ship
    :parameters (?o - order)
    :precondition (and (at dock) (carrying ?o) (labelled ?o))
    :effect (and (shipped ?o) (not (carrying ?o)) (not (loaded)) (increase (total-cost) 2)))

  ; Charging lasts until the next shift: each item is back where it arrives, and each shipped order is placed anew.
  (:action charge
    :precondition (and (at charger) (not (loaded)))
    :effect (and (charged) (increase (total-cost) 20)
                 (forall (?i - item ?p - place) (and (not (lies ?i ?p)) (when (arrives ?i ?p) (lies ?i ?p))))
                 (forall (?o - order)
                   (when (shipped ?o) (and (not (scanned ?o)) (not (boxed ?o)) (not (insulated ?o))
                                           (not (labelled ?o)) (not (shipped ?o))))))))
