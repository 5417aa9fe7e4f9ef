"""From a task and a method's estimate to the model, in which facts are positions."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from goalrec.estimate import Estimate
from goalrec.model import GoalVector, Model, Positions
from goalrec.rules import any_of, cone, derive
from goalrec.task import Action, ConditionalAdds, Conjunction, Task


def assemble(task: Task, method: str, estimate: Estimate, origin: dict[str, Any]) -> Model:
    rules = dict(task.rules)
    namesakes = defaultdict[str, list[Action]](list)
    for action in task.actions:
        shown = [fact for fact in action.preconditions if fact not in rules] if estimate.counts_preconditions else []
        namesakes[action.name].append(action._replace(adds=tuple({*action.adds, *shown})) if shown else action)
    actions = [_as_observed(members, task.initial, rules) for members in namesakes.values()]

    # What holds at the start holds in every relaxed state, so conditions are stored without it.
    given = task.initial.union(derive(rules, task.initial.__contains__))
    conditions = [atom for action in actions for effect in action.conditional for atom in effect.condition]
    helpers = sorted(cone({helper: rules[helper] for helper in rules.keys() - given}, conditions))
    index = {atom: position for position, atom in enumerate((*task.facts, *helpers))}

    def positions(atoms: Iterable[str]) -> Positions:
        return tuple(sorted(index[atom] for atom in atoms))

    def needed(condition: Conjunction) -> Positions:
        return positions(atom for atom in condition if atom not in given)

    return Model(
        domain=task.domain,
        method=method,
        origin=origin,
        scale=estimate.scale,
        facts=task.facts,
        initial=positions(task.initial),
        static=task.static,
        actions={action.name: positions(action.adds) for action in actions},
        vectors=tuple(
            GoalVector(goal.name, goal.literals, positions(counts), tuple(counts[fact] for fact in sorted(counts)))
            for goal, counts in zip(task.goals, estimate.counts, strict=True)
        ),
        conditional={
            action.name: tuple((needed(condition), positions(adds)) for condition, adds in action.conditional)
            for action in actions
            if action.conditional
        },
        rules=tuple(tuple(map(needed, rules[helper])) for helper in helpers),
        action_counts=by_action(estimate.action_counts),
        parameters=dict(estimate.parameters),
        implied={index[fact]: positions(earlier) for fact, earlier in estimate.implied.items()},
    )


def by_action(by_goal: Iterable[Mapping[str, int]]) -> dict[str, tuple[tuple[int, int], ...]]:
    """Each goal's counts of actions, as `Model.action_counts` has them."""
    rows = defaultdict[str, list[tuple[int, int]]](list)
    for column, counts in enumerate(by_goal):
        for name, count in counts.items():
            rows[name].append((column, count))
    return {name: tuple(rows[name]) for name in sorted(rows)}


def _as_observed(
    namesakes: Sequence[Action], initial: frozenset[str], rules: dict[str, tuple[Conjunction, ...]]
) -> Action:
    """A name does not tell which of its actions ran, so only what all of them add is certain."""
    if len(namesakes) == 1 and not namesakes[0].conditional:
        return namesakes[0]
    ways = [defaultdict[str, list[Conjunction]](list) for _ in namesakes]
    for action, conditions_of in zip(namesakes, ways, strict=True):
        for condition, adds in (ConditionalAdds((), action.adds), *action.conditional):
            for fact in adds:
                conditions_of[fact].append(condition)

    added = defaultdict[Conjunction, list[str]](list)
    for fact in sorted(set(ways[0]).intersection(*ways)):
        atoms = {atom for conditions_of in ways for atom in any_of(conditions_of[fact], rules) or ()}
        if not atoms or fact not in initial:
            added[tuple(sorted(atoms))].append(fact)
    always = tuple(added.pop((), ()))
    conditional = tuple(ConditionalAdds(condition, tuple(added[condition])) for condition in sorted(added))
    return Action(namesakes[0].name, (), always, conditional)
