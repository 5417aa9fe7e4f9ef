"""A believed state, and what actions do to it.

A belief is two sets of facts, as bits: those that hold, and then those that are *lost*. A fact is lost when it had to
give way to a mutex, with no known action that removed it. A block that was in the hand is then nowhere, so a plan may
take a lost fact up again if there is no other way to it.
"""

from goalrec.methods.tracking.compiler import kernel
from goalrec.methods.tracking.tables import Ints, Tables, items


@kernel
def has(bits: Ints, number: int) -> bool:
    return bool(bits[number >> 5] >> (number & 31) & 1)


@kernel
def put(bits: Ints, number: int, value: bool) -> None:
    bits[number >> 5] = bits[number >> 5] & ~(1 << (number & 31)) | value << (number & 31)


@kernel
def copy(source: Ints, target: Ints) -> None:
    for at in range(len(source)):
        target[at] = source[at]


@kernel
def equal(first: Ints, second: Ints) -> bool:
    for at in range(len(first)):  # noqa: SIM110
        if first[at] != second[at]:
            return False
    return True


@kernel
def evaluate(tables: Tables, belief: Ints, truth: Ints) -> None:
    """Sets `truth` to 1 for each atom that holds in the belief, and to 0 for the others. A marker counts as true."""
    for atom in range(len(tables.opposite)):
        truth[atom] = has(belief, atom) if atom < tables.facts else atom >= tables.first_marker
    for stratum in range(tables.stratum_count + 1):
        for atom in range(tables.first_negation, tables.first_marker):
            truth[atom] = not truth[tables.opposite[atom]]
        grown = stratum < tables.stratum_count
        while grown:
            grown = False
            for rule in items(tables, tables.strata + stratum):
                helper = items(tables, tables.gives + rule)[0]
                if not truth[helper] and _is_met(tables, rule, truth):
                    truth[helper], grown = 1, True


@kernel
def execute(tables: Tables, action: int, belief: Ints, truth: Ints) -> None:
    """Changes the belief by an action that has happened: its preconditions held, whatever was believed."""
    for atom in items(tables, tables.needs + action):
        assume(tables, atom, belief)
    effects = items(tables, tables.effects + action)
    if len(effects):
        evaluate(tables, belief, truth)
    for value in (False, True):  # PDDL applies all deletes before any add.
        changes = tables.adds if value else tables.deletes
        for fact in items(tables, changes + action):
            put(belief, fact, value)
        for effect in effects:
            if _is_met(tables, effect, truth):
                for fact in items(tables, changes + effect):
                    put(belief, fact, value)


@kernel
def assume(tables: Tables, atom: int, belief: Ints) -> None:
    """Makes a fact or its negation true, and drops the facts that cannot hold beside it. Leaves a helper as it is."""
    fact = atom if atom < tables.first_negation else tables.opposite[atom]
    if fact >= tables.facts or has(belief, fact) == (fact == atom):
        return
    put(belief, fact, fact == atom)
    runs, lost = items(tables, tables.mutexes + atom), belief[tables.words :]
    for at in range(0, len(runs), 2):
        for other in range(runs[at], runs[at + 1]):
            if has(belief, other):
                put(belief, other, False)
                put(lost, other, True)


@kernel
def _is_met(tables: Tables, operator: int, truth: Ints) -> bool:
    for atom in items(tables, tables.needs + operator):  # noqa: SIM110
        if not truth[atom]:
            return False
    return True
