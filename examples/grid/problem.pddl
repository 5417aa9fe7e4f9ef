;  c1  c2  c3  c4  c5
;  c6  ### c8  ### c10
;  c11 ### c13 ### c15
;  c16 ### c18 ### c20
;  c21 c22 c23 c24 c25
(define (problem two-corners) (:domain grid)
  (:objects c1 c2 c3 c4 c5 c6 c7 c8 c9 c10 c11 c12 c13
            c14 c15 c16 c17 c18 c19 c20 c21 c22 c23 c24 c25 - cell)
  (:init
    (is-at c23)
    (adjacent c1 c2) (adjacent c1 c6)
    (adjacent c2 c1) (adjacent c2 c3)
    (adjacent c3 c2) (adjacent c3 c4) (adjacent c3 c8)
    (adjacent c4 c3) (adjacent c4 c5)
    (adjacent c5 c4) (adjacent c5 c10)
    (adjacent c6 c1) (adjacent c6 c11)
    (adjacent c8 c3) (adjacent c8 c13)
    (adjacent c10 c5) (adjacent c10 c15)
    (adjacent c11 c6) (adjacent c11 c16)
    (adjacent c13 c8) (adjacent c13 c18)
    (adjacent c15 c10) (adjacent c15 c20)
    (adjacent c16 c11) (adjacent c16 c21)
    (adjacent c18 c13) (adjacent c18 c23)
    (adjacent c20 c15) (adjacent c20 c25)
    (adjacent c21 c16) (adjacent c21 c22)
    (adjacent c22 c21) (adjacent c22 c23)
    (adjacent c23 c18) (adjacent c23 c22) (adjacent c23 c24)
    (adjacent c24 c23) (adjacent c24 c25)
    (adjacent c25 c20) (adjacent c25 c24))
  (:goal (and)))
