;  bedroom --- bathroom
;     |           |
;     +--- hall --+
;          |  |
;     lounge--kitchen --- utility
;        |                  |
;        +----- garden -----+
(define (problem saturday) (:domain home)
  (:init
    (in bedroom)
    (door bedroom bathroom) (door bedroom hall) (door bathroom hall) (door hall lounge) (door hall kitchen)
    (door lounge kitchen) (door kitchen utility) (door utility garden) (door lounge garden)
    (kept mug kitchen) (kept beans kitchen) (kept teabag kitchen) (kept bread kitchen) (kept snacks kitchen)
    (kept towel bathroom) (kept washing bedroom) (kept can utility) (kept keys lounge) (kept coat hall)
    (kept remote lounge)
    (stands kettle kitchen) (stands grinder kitchen) (stands toaster kitchen) (stands shower bathroom)
    (stands washer utility) (stands television lounge))
  (:goal (and)))
