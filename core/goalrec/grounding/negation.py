"""Rules for negated derived facts, so that the planning graph can treat them like any other helper."""

from collections.abc import Iterable

from goalrec.basics.names import is_negated, negate, positive
from goalrec.grounding.rules import acyclic, any_of, true_helpers
from goalrec.grounding.task import Conjunction


def define_negations(rules: dict[str, tuple[Conjunction, ...]], used: Iterable[str], at_start: frozenset[str]) -> None:
    """Adds a rule for each negated helper among `used` or in the rules.

    A helper that is false at the start has its negation from the start on, since a relaxed state forgets nothing. Any
    other has it once every alternative that held at the start has been broken.
    """
    if not rules:
        return
    mentioned = {atom for alternatives in rules.values() for alternative in alternatives for atom in alternative}
    remaining = [atom for atom in mentioned.union(used) if is_negated(atom) and negate(atom) in rules]
    if not remaining:
        return
    given = dict(rules)
    rounds = true_helpers(given, at_start)
    cycle_free = acyclic(given)

    def counts(atom: str, helper: str) -> bool:
        if positive(atom) not in given:
            return (positive(atom) in at_start) != is_negated(atom)
        if is_negated(atom):
            return negate(atom) not in rounds
        # Around a cycle only earlier facts count as reasons, or each negation would wait for the other's.
        return atom in rounds and (atom in cycle_free or rounds[atom] < rounds[helper])

    while remaining:
        if (negation := remaining.pop()) in rules:
            continue
        helper = negate(negation)
        reasons = [way for way in given[helper] if helper in rounds and all(counts(atom, helper) for atom in way)]
        broken = [any_of([(negate(atom),) for atom in way], rules) for way in reasons]
        atoms = sorted({atom for part in broken for atom in part or ()})
        rules[negation] = () if None in broken else (tuple(atoms),)
        remaining += [negate(atom) for way in reasons for atom in way if atom in given]
