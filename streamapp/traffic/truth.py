"""How a simulated agent's real goal reaches the dashboard: in the `id` that workers echo and never read."""

import re
from typing import NamedTuple

_ID = re.compile(r"simulated:(\d{1,9})/([1-9]\d{0,8}):(.+)", re.DOTALL)


class Truth(NamedTuple):
    """A simulated agent's true goal, and how far along its plan it is."""

    done: int
    """How many of the plan's actions have run."""
    total: int
    goal: str

    def as_id(self) -> str:
        return f"simulated:{self.done}/{self.total}:{self.goal}"


def truth_in(message_id: object) -> Truth | None:
    """The truth in a message's `id`, or None if the message is not the simulator's."""
    found = _ID.fullmatch(message_id) if type(message_id) is str else None
    return Truth(int(found[1]), int(found[2]), found[3]) if found else None
