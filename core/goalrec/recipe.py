"""From a ground task to its model, by the chosen method."""

import os
from dataclasses import dataclass
from typing import Any

from goalrec.assembly import assemble
from goalrec.defaults import DEFAULT_PLAN_SECONDS, DEFAULT_PLANS, DEFAULT_SAMPLES
from goalrec.errors import InputError, did_you_mean
from goalrec.methods import fpv, landmarks, plans
from goalrec.model import SCORERS, Model
from goalrec.planning.fast_downward import find_planner
from goalrec.planning.variety import Planning, find_plans
from goalrec.progress import Progress, no_progress
from goalrec.reading.text import StrPath
from goalrec.task import Task


@dataclass(frozen=True, kw_only=True)
class Recipe:
    method: str = "fpv"
    samples: int = DEFAULT_SAMPLES
    seed: int = 0
    plans: int = DEFAULT_PLANS
    plan_seconds: float = DEFAULT_PLAN_SECONDS
    plan_cache: StrPath | None = None

    def __post_init__(self) -> None:
        if self.method not in SCORERS:
            hint = did_you_mean(str(self.method), SCORERS)
            raise InputError(f"unknown method '{self.method}'.{hint} The methods are: {', '.join(SCORERS)}")
        for name, value in (("samples", self.samples), ("plans", self.plans)):
            if not isinstance(value, int) or not 1 <= value <= fpv.MAX_SCALE:
                raise InputError(f"{name} must be a whole number from 1 to {fpv.MAX_SCALE}, not {value!r}")
        if not isinstance(self.seed, int) or abs(self.seed) >= 2**63:
            raise InputError(f"seed must be a whole number that fits 64 bits, not {self.seed!r}")
        if not isinstance(self.plan_seconds, int | float) or not 0 <= self.plan_seconds <= 10**6:
            raise InputError(f"plan_seconds must be a number from 0 to a million, not {self.plan_seconds!r}")

    def check_tools(self) -> None:
        """Before any long work."""
        if self.method == "plans":
            find_planner()

    def model(self, task: Task, progress: Progress = no_progress, jobs: int = 1) -> tuple[Model, list[str]]:
        """And the warnings that go with it."""
        if self.method == "landmarks":
            return assemble(task, self.method, landmarks.estimate(task), {"vectors": "landmarks"}), []
        origin: dict[str, Any] = {"vectors": "sampled", "samples": self.samples, "seed": self.seed}
        if self.method == "fpv":
            return assemble(task, self.method, fpv.estimate(task, self.samples, self.seed, progress), origin), []

        assert task.dynamics is not None
        planning = Planning(plans=self.plans, seconds=self.plan_seconds, cache=self.plan_cache, jobs=jobs)
        found = find_plans(task.dynamics, planning, self.seed, progress)
        unplanned = [goal.name for goal, own in zip(task.goals, found, strict=True) if not own]
        origin |= {"vectors": "planned", "plans": sum(map(len, found)), "goals_without_plans": len(unplanned)}
        warning = (
            f"domain {task.domain}: no plan was found within {self.plan_seconds:g} s (--plan-seconds) for"
            f" {', '.join(unplanned)}, so relaxed plans stand in"
        )
        estimate = plans.estimate(task, found, self.samples, self.seed, progress)
        return assemble(task, self.method, estimate, origin), [warning] if unplanned else []


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
