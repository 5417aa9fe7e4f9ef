"""The stages of grounding, in order."""

from collections.abc import Iterable, Mapping
from itertools import chain

from goalrec.basics.limits import Limits
from goalrec.basics.progress import Progress
from goalrec.grounding.costs import CostTable
from goalrec.grounding.instantiation import Instantiator
from goalrec.grounding.negation import define_negations
from goalrec.grounding.patterns import patterns_of
from goalrec.grounding.reachability import reachable_rows
from goalrec.grounding.relaxation import conditions_in, relax
from goalrec.grounding.task import Conjunction, Dynamics, Goal, Task
from goalrec.reading.lifted import LiftedTask


def ground(lifted: LiftedTask, limits: Limits, progress: Progress) -> Task:
    """The ground task: every action that can happen if deletes are ignored, and each goal as facts and helpers."""
    patterns = patterns_of(lifted)
    instantiator = Instantiator(lifted, patterns, reachable_rows(lifted, patterns, limits, progress))
    costs = CostTable(lifted)
    instances = instantiator.instances(costs, progress)
    conditions = {
        text: instantiator.condition(formula, {}) for goal in lifted.goals for text, formula in goal.conjuncts.items()
    }
    wanted = {atom for atoms in conditions.values() for atom in atoms or ()}
    real_rules = dict(instantiator.rules)
    define_negations(instantiator.rules, chain(wanted, *conditions_in(instances)), instantiator.at_start)
    initial, actions, rules, reached, possible = relax(instances, instantiator.rules, instantiator.at_start, wanted)

    goals, warnings, real_goals = [], [], []
    for name, conjuncts, place in lifted.goals:
        missing = [text for text in conjuncts if (atoms := conditions[text]) is None or not reached.issuperset(atoms)]
        if missing:
            warnings.append(f"{place}: goal {name} is kept, but nothing reaches {', '.join(missing)}")
        needed = {atom for text in conjuncts for atom in conditions[text] or ()}
        real_goals.append(None if missing else _subgoals(needed, real_rules))
        goals.append(Goal(name, tuple(conjuncts), _subgoals(needed, rules)))

    added = (adds for action in actions for adds in (action.adds, *(effect.adds for effect in action.conditional)))
    return Task(
        domain=lifted.domain,
        facts=tuple(sorted(initial.union(*added, wanted - rules.keys()))),
        initial=initial,
        static=tuple(sorted(instantiator.static)),
        actions=actions,
        goals=tuple(goals),
        warnings=tuple(warnings),
        rules=rules,
        dynamics=Dynamics(instantiator.at_start, possible, real_rules, tuple(real_goals)),
        unreachable=tuple(goal.name for goal, real in zip(goals, real_goals, strict=True) if real is None),
        costs=costs.by_name(possible),
    )


def _subgoals(atoms: Iterable[str], rules: Mapping[str, tuple[Conjunction, ...]]) -> Conjunction:
    """A goal's atoms with each helper that has one alternative replaced by that, so that spelling does not matter."""
    subgoals, opened, remaining = set(), set(), list(atoms)
    while remaining:
        if len(rules.get(atom := remaining.pop(), ())) != 1:
            subgoals.add(atom)
        elif atom not in opened:
            opened.add(atom)
            remaining += rules[atom][0]
    return tuple(sorted(subgoals))
