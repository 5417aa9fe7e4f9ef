"""Why an agent is thought to pursue a goal, and what it should do next if it does."""

import numpy as np

from goalrec.basics.names import negate
from goalrec.methods.scorer import Reason
from goalrec.methods.tracking.engine import Engine
from goalrec.methods.tracking.ground_task import GroundTask
from goalrec.methods.tracking.layout import HEAD, NEWEST, RECENT
from goalrec.methods.tracking.step import MARK_SCALE


def reasons(task: GroundTask, engine: Engine, record: bytes, goal: int) -> list[Reason]:
    """A reason for each of the recent steps, the newest first. Its weight is the goal's lead in evidence."""
    goals, words = engine.tables.goals, np.frombuffer(record, "<i4")
    ring_at = HEAD + goals + 4 * engine.tables.words
    marks = np.frombuffer(record, np.uint8, offset=4 * (ring_at + RECENT)).reshape(RECENT, goals, 2)
    evidence, shares = marks[:, :, 0] / -MARK_SCALE, marks[:, :, 1] / 100
    found: dict[str, Reason] = {}
    for age in range(RECENT):
        at = (int(words[NEWEST]) - age) % RECENT
        if (label := _label(task, int(words[ring_at + at]))) is not None:
            rivals = max(1, goals - 1)
            lead = float(evidence[at, goal] - (evidence[at].sum() - evidence[at, goal]) / rivals)
            own = Reason(label, 0, float(shares[at, goal]), float(shares[at].sum() - shares[at, goal]) / rivals)
            newest = found.get(label, own)  # A step that recurs is listed once, with the weights added up.
            found[label] = Reason(label, newest.weight + lead, newest.probability, newest.others)
    return list(found.values())


def next_actions(task: GroundTask, engine: Engine, record: bytes, goal: int) -> list[str]:
    """The applicable actions in the goal's relaxed plans, by the share of those plans that hold them."""
    costs, ties, need = engine.outlook(record)
    tables, shares = engine.tables, dict[str, float]()
    wanted = (need[:, goal] > 0) & (ties > 0)
    starts = tables.starts[tables.gives : tables.gives + tables.actions + 1]
    # Looking at the whole pool at once leaves few actions for the loop.
    places = starts[0] + np.flatnonzero(wanted[tables.pool[starts[0] : starts[-1]]])
    for atom, number in zip(tables.pool[places].tolist(), np.searchsorted(starts, places, "right") - 1, strict=True):
        action = task.ground_actions[number]
        if costs[atom] == action.cost and not costs[list(action.preconditions)].any():
            shares[action.name] = min(1, shares.get(action.name, 0) + need[atom, goal] / ties[atom])
    return sorted(shares, key=lambda name: (-round(shares[name], 6), name))


def _label(task: GroundTask, code: int) -> str | None:
    fact, is_negated = divmod(-1 - code, 2)
    if 0 < code <= len(task.ground_actions):
        return f"did {task.ground_actions[code - 1].name}"
    if 0 <= fact < len(task.facts):
        return negate(task.facts[fact]) if is_negated else task.facts[fact]
    return None
