;  charger      aisle-a --- aisle-b --- cold-room
;     |            |           |
;   depot ------- hub ----- packing --- dock
;                  |                     |
;               receiving ---------------+
(define (problem morning-shift) (:domain warehouse)
  (:objects depot hub aisle-a aisle-b cold-room receiving - place
            books lamps vaccines - order
            paper - pallet)
  (:init
    (at depot) (closed cold-room) (= (total-cost) 0)
    (lies books aisle-a) (lies lamps aisle-b) (lies vaccines cold-room) (lies paper receiving)
    (arrives books aisle-a) (arrives lamps aisle-b) (arrives vaccines cold-room) (arrives paper receiving)
    (chilled vaccines)
    (lane depot charger) (lane charger depot)
    (lane depot hub) (lane hub depot)
    (lane hub aisle-a) (lane aisle-a hub)
    (lane hub packing) (lane packing hub)
    (lane hub receiving) (lane receiving hub)
    (lane aisle-a aisle-b) (lane aisle-b aisle-a)
    (lane aisle-b packing) (lane packing aisle-b)
    (lane aisle-b cold-room) (lane cold-room aisle-b)
    (lane packing dock) (lane dock packing)
    (lane receiving dock) (lane dock receiving))
  (:goal (and))
  (:metric minimize (total-cost)))
