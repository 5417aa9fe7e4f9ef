"""Sampling sets of supporter actions: algorithms 2 and 3 of the FPV paper."""

from collections.abc import Sequence
from random import Random

from goalrec.planning_graph import RelaxedPlanningGraph


class SupporterSampler:
    """Samples each distinct subgoal once.

    Every subgoal and goal draws from a generator of its own, so adding a goal leaves the others' sets alone.
    Only `Random.random` is used, since Python keeps no other method stable between its versions.
    """

    def __init__(self, graph: RelaxedPlanningGraph, samples: int, seed: int) -> None:
        self._graph = graph
        self._samples = samples
        self._seed = seed
        self._by_subgoal: dict[str, list[set[int]]] = {}

    def goal_supporters(self, subgoals: Sequence[str]) -> list[set[int]]:
        """Algorithm 3: each set joins one set of every subgoal, drawn without replacement."""
        random = Random(f"{self._seed} goal {' '.join(subgoals)}")
        joined: list[set[int]] = [set() for _ in range(self._samples)]
        for subgoal in subgoals:
            if subgoal not in self._graph.first_supporters:
                continue  # True at the start, or out of reach.
            if subgoal not in self._by_subgoal:
                self._by_subgoal[subgoal] = self._subgoal_supporters(subgoal)
            shuffled = sorted(self._by_subgoal[subgoal], key=lambda _: random.random())
            for supporters, drawn in zip(joined, shuffled, strict=True):
                supporters |= drawn
        return joined

    def _subgoal_supporters(self, subgoal: str) -> list[set[int]]:
        """Algorithm 2. The counts are shared by the sets, so that alternatives take turns."""
        random = Random(f"{self._seed} subgoal {subgoal}")
        times_chosen: dict[int, int] = {}
        return [self._sample(subgoal, times_chosen, random) for _ in range(self._samples)]

    def _sample(self, subgoal: str, times_chosen: dict[int, int], random: Random) -> set[int]:
        graph = self._graph
        supporters: set[int] = set()
        found: set[str] = set()

        def facts_for(atoms: Sequence[str]) -> Sequence[str]:
            """With a helper's place taken by one of its alternatives, which take turns like supporters."""
            if not graph.rules:
                return atoms
            facts, remaining = [], list(atoms)
            for atom in remaining:
                if atom not in graph.rules:
                    facts.append(atom)
                elif atom not in graph.initial and atom not in found:
                    found.add(atom)
                    alternative = _least_chosen(graph.first_supporters[atom], times_chosen, random)
                    remaining += graph.operators[alternative].preconditions
            return facts

        # The paper's C and newC, as dicts because their order must not depend on string hashes.
        open_facts = {fact: None for fact in facts_for([subgoal]) if fact not in graph.initial}
        while open_facts:
            next_facts: dict[str, None] = {}
            while open_facts:
                fact, _ = open_facts.popitem()
                chosen = _least_chosen(graph.first_supporters[fact], times_chosen, random)
                supporters.add(chosen)
                found.add(fact)
                operator = graph.operators[chosen]
                for needed in facts_for(operator.preconditions):
                    if needed not in graph.initial and needed not in found and needed not in open_facts:
                        next_facts[needed] = None
                for added in operator.adds + graph.operators[graph.action_of[chosen]].adds:
                    open_facts.pop(added, None)
                    next_facts.pop(added, None)
            open_facts = next_facts
        return supporters


def _least_chosen(candidates: list[int], times_chosen: dict[int, int], random: Random) -> int:
    """Also counts the choice."""
    chosen = candidates[0]
    if len(candidates) > 1:
        counts = [times_chosen.get(candidate, 0) for candidate in candidates]
        fewest = min(counts)
        tied = [candidate for candidate, count in zip(candidates, counts, strict=True) if count == fewest]
        chosen = tied[int(random.random() * len(tied))]
    times_chosen[chosen] = times_chosen.get(chosen, 0) + 1
    return chosen
