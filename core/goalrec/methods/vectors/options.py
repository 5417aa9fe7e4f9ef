"""The options that more than one vector method takes."""

from goalrec.methods.options import Input, Number

MAX_SCALE = 1_000_000
"""The finest scale of probabilities. Its square times the number of facts fits 64 bits up to nine million facts."""

SAMPLES = Number("samples", 10, "Supporter sets for each goal.", least=1, most=MAX_SCALE, whole=True)
TRACES = Input(name="traces", help="Labelled past traces to learn from. May be repeated.", several=True)
ESTIMATE_WEIGHT = Number(
    "estimate_weight",
    5,
    "The model's own estimate counts as this many of a goal's traces.",
    per_problem=True,
    least=0,
    above_least=True,
    most=10**9,
)
