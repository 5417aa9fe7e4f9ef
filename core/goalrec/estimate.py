"""What a method works out offline, still by name. `assembly` turns it into a model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Estimate:
    scale: int
    counts: Sequence[Mapping[str, int]]
    """For each goal, each fact's value times `scale`."""
    action_counts: Sequence[Mapping[str, int]] = ()
    """The same for actions, if the method scores those."""
    parameters: Mapping[str, float] = field(default_factory=dict)
    implied: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """The facts that count as seen along with a fact."""
    counts_preconditions: bool = False
    """Whether an observed action shows its preconditions too."""
