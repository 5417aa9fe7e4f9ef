"""From action instances to the ground task: negated facts become facts, and what cannot happen is dropped."""

from collections.abc import Sequence

from goalrec.instantiation import Instance, instantiate
from goalrec.names import is_negated, negate, positive, predicate_of
from goalrec.planning_graph import RelaxedPlanningGraph
from goalrec.reading.pddl import PlainPddl
from goalrec.task import Action, Goal, Task


def ground(pddl: PlainPddl, goals: tuple[Goal, ...]) -> Task:
    at_start, fluent_predicates, instances = instantiate(pddl)
    static = {fact for fact in at_start if predicate_of(fact) not in fluent_predicates}
    wanted = {fact for goal in goals for fact in goal.literals if predicate_of(fact) in fluent_predicates}

    initial, actions = _relax(instances, at_start - static, wanted)
    reachable = RelaxedPlanningGraph(initial, actions).reachable_actions
    if len(reachable) < len(actions):
        # Again from the start, so that a negated fact does not outlive the only action that needed it.
        initial, actions = _relax([instances[index] for index in sorted(reachable)], at_start - static, wanted)

    achievable = initial.union(*(action.adds for action in actions))
    warnings = []
    for goal in goals:
        missing = [
            fact
            for fact in goal.literals
            if fact not in achievable and (positive(fact) in at_start) == is_negated(fact)
        ]
        if missing:
            warnings.append(f"{goal.place}: goal {goal.name} is kept, but nothing reaches {', '.join(missing)}")
    return Task(
        domain=pddl.name,
        facts=tuple(sorted(achievable | wanted)),
        initial=initial,
        static=tuple(sorted(static)),
        actions=actions,
        goals=goals,
        warnings=tuple(warnings),
    )


def _relax(
    instances: Sequence[Instance], at_start: frozenset[str], wanted: set[str]
) -> tuple[frozenset[str], tuple[Action, ...]]:
    """The initial state and the actions without deletes, where deleting p adds (not p) if that is needed."""
    needed = wanted.union(*(instance.preconditions for instance in instances))
    negation_of = {negate(fact): fact for fact in needed if is_negated(fact)}
    actions = tuple(
        # PDDL applies deletes before adds, so a fact that an action does both to stays true.
        Action(name, pre, adds + tuple(negation_of[f] for f in deletes if f in negation_of and f not in adds))
        for name, pre, adds, deletes in instances
    )
    return at_start | {negation for fact, negation in negation_of.items() if fact not in at_start}, actions
