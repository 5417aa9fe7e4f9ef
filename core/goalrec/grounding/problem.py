"""A recognition problem: the user's files, read and grounded when a method first asks for the result."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property

from goalrec.basics.errors import InputError
from goalrec.basics.limits import DEFAULT_LIMITS, Limits
from goalrec.basics.progress import Progress, no_progress
from goalrec.grounding.task import Task
from goalrec.reading.pddl import Reading, read_pddl
from goalrec.reading.source import MODEL_PARTS, Source, read_source
from goalrec.reading.text import StrPath


@dataclass
class Problem:
    """What a model is made from. Each stage is worked out once, and raises InputError for input that it cannot use.

    A method that needs no PDDL reads `path` in its own way, and never asks for the stages.
    """

    path: StrPath | None = None
    """The user's SOURCE, such as a folder or an archive."""
    files: Mapping[str, StrPath | None] = field(default_factory=dict)
    """Files that stand in for the source's `domain`, `problem` or `goals`."""
    limits: Limits = DEFAULT_LIMITS
    progress: Progress = no_progress

    @cached_property
    def source(self) -> Source:
        """The content of the domain, problem and goals files."""
        return read_source(self.path, self.limits, self.files, MODEL_PARTS)

    @cached_property
    def reading(self) -> Reading:
        """The lifted task that those files describe."""
        with self._deep_nesting_as_error():
            return read_pddl(self.source, self.limits)

    @cached_property
    def task(self) -> Task:
        """The ground task."""
        # Imported here so that a worker, which only loads models, never imports tarski or clingo.
        from goalrec.grounding.ground import ground

        with self._deep_nesting_as_error():
            return ground(self.reading.task, self.limits, self.progress)

    @contextmanager
    def _deep_nesting_as_error(self) -> Iterator[None]:
        try:
            yield
        except RecursionError:
            # Only where max_nesting was raised.
            files = f"{self.source.domain.name} or {self.source.goals.name}"
            raise InputError(
                f"{files}: a condition is nested more deeply than Python's recursion limit allows"
            ) from None
