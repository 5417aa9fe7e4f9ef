"""The options that only `plans` takes."""

from goalrec.methods.options import Cache, Number
from goalrec.methods.vectors.options import MAX_SCALE

PLANS = Number("plans", 40, "The most plans for each goal.", least=1, most=MAX_SCALE, whole=True)
PLAN_SECONDS = Number("plan_seconds", 3, "The time for each goal.", least=0, most=10**6)
PLAN_CACHE = Cache(name="plan_cache", help="Where plans are kept between runs.", usual="plans")
