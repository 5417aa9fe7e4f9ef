"""An agent's state: one row of 32-bit integers, whose length depends only on the model.

In order: the `HEAD`, each goal's weight, the belief, the belief before the last step, the last `RECENT` steps, and for
each of those two bytes a goal.
"""

import numpy as np
from numpy.typing import NDArray

from goalrec.methods.tracking.compiler import accessor
from goalrec.methods.tracking.layout import HEAD, RECENT
from goalrec.methods.tracking.tables import Ints, Tables


def record_length(tables: Tables) -> int:
    return HEAD + tables.goals + 4 * tables.words + RECENT + RECENT * tables.goals // 2


@accessor
def weights_in(tables: Tables, record: Ints) -> Ints:
    """Each goal's probability, times `ONE`."""
    return record[HEAD : HEAD + tables.goals]


@accessor
def belief_in(tables: Tables, record: Ints) -> Ints:
    return record[HEAD + tables.goals :][: 2 * tables.words]


@accessor
def earlier_belief_in(tables: Tables, record: Ints) -> Ints:
    """The belief to fall back on if the last step proves spurious."""
    return record[HEAD + tables.goals + 2 * tables.words :][: 2 * tables.words]


@accessor
def recent_in(tables: Tables, record: Ints) -> Ints:
    """A ring of the recent steps. Each is 1 + an action, or −1 − a told fact's code, or 0 for none."""
    return record[HEAD + tables.goals + 4 * tables.words :][:RECENT]


@accessor
def marks_in(tables: Tables, record: Ints) -> NDArray[np.uint8]:
    """For each recent step and goal: how far its evidence fell short of the best, and the share of plans with it."""
    return record[HEAD + tables.goals + 4 * tables.words + RECENT :].view(np.uint8)
