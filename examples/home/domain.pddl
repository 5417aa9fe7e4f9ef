; A resident in a home with motion, door and appliance sensors.
(define (domain home)
  (:requirements :adl)
  (:types room thing appliance drink)
  (:constants bedroom bathroom hall kitchen lounge garden utility - room
              mug beans teabag bread towel washing can keys coat snacks remote - thing
              kettle grinder toaster shower washer television - appliance
              coffee tea - drink)
  (:predicates
    (in ?r - room) (door ?a ?b - room) (kept ?t - thing ?r - room) (stands ?a - appliance ?r - room)
    (has ?t - thing) (on ?a - appliance) (brewed ?d - drink)
    (toasted) (fed) (showered) (dressed) (can-full) (watered) (washed) (hung-out) (watching) (away))

  (:action walk
    :parameters (?from ?to - room)
    :precondition (and (in ?from) (or (door ?from ?to) (door ?to ?from)))
    :effect (and (in ?to) (not (in ?from)) (not (away))))

  (:action take
    :parameters (?t - thing ?r - room)
    :precondition (and (in ?r) (kept ?t ?r))
    :effect (has ?t))

  (:action switch-on
    :parameters (?a - appliance ?r - room)
    :precondition (and (in ?r) (stands ?a ?r))
    :effect (on ?a))

  (:action brew
    :parameters (?d - drink)
    :precondition (and (in kitchen) (has mug) (on kettle)
                       (imply (= ?d coffee) (and (has beans) (on grinder)))
                       (imply (= ?d tea) (has teabag)))
    :effect (brewed ?d))

  (:action toast
    :precondition (and (in kitchen) (has bread) (on toaster))
    :effect (toasted))

  (:action eat
    :precondition (and (in kitchen) (toasted) (exists (?d - drink) (brewed ?d)))
    :effect (fed))

  (:action wash
    :precondition (and (in bathroom) (has towel) (on shower))
    :effect (showered))

  (:action dress
    :precondition (and (in bedroom) (showered))
    :effect (dressed))

  ; Going out ends the day: all is to be done again. The resident comes back through the hall, and walks on from there.
  (:action leave
    :precondition (and (in hall) (dressed) (has keys) (has coat))
    :effect (and (away)
                 (forall (?t - thing) (not (has ?t))) (forall (?a - appliance) (not (on ?a)))
                 (forall (?d - drink) (not (brewed ?d)))
                 (not (toasted)) (not (fed)) (not (showered)) (not (dressed))
                 (not (watered)) (not (washed)) (not (hung-out)) (not (watching))))

  (:action run-washer
    :precondition (and (in utility) (has washing) (has towel) (on washer))
    :effect (washed))

  (:action hang-out
    :precondition (and (in garden) (washed))
    :effect (hung-out))

  (:action fill-can
    :precondition (and (has can) (or (in kitchen) (in utility)))
    :effect (can-full))

  (:action water-plants
    :precondition (and (in garden) (can-full))
    :effect (and (watered) (not (can-full))))

  (:action watch
    :precondition (and (in lounge) (on television) (has remote))
    :effect (watching)))
