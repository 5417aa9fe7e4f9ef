"""Which facts an observation shows to be true."""

import heapq
from collections.abc import Iterable
from difflib import get_close_matches
from typing import TYPE_CHECKING

from goalrec.errors import excerpt
from goalrec.names import canonical_action, canonical_fact, is_negated, negate, positive
from goalrec.relaxed_state import fact_key

if TYPE_CHECKING:
    from goalrec.model import Model


class Evidence:
    """Answers in fact keys. Initial facts are left out, since every relaxed state has them."""

    def __init__(self, model: "Model") -> None:
        initial = set(model.initial)
        self.keys = {index: fact_key(fact) for index, fact in enumerate(model.facts) if index not in initial}
        self._by_fact = {model.facts[index]: key for index, key in self.keys.items()}
        self._by_absence = {negate(fact): key for fact, key in self._by_fact.items() if is_negated(fact)}
        self._by_action = {
            name: tuple(self.keys[index] for index in adds if index not in initial)
            for name, adds in model.actions.items()
        }
        self._known = {positive(fact) for fact in (*model.facts, *model.static)}

    def of_action(self, text: str) -> tuple[int, ...] | None:
        """None if the model has no such action."""
        keys = self._by_action.get(text)
        return self._by_action.get(canonical_action(text)) if keys is None else keys

    def of_facts(self, texts: Iterable[str], *, complete: bool) -> tuple[list[int], list[str]]:
        """The keys, and the texts that name no known fact. In a `complete` state, what is absent is false."""
        facts, ignored = set(), []
        for text in texts:
            fact = text if text in self._known else canonical_fact(text)
            if positive(fact) in self._known:
                facts.add(fact)
            else:
                ignored.append(text)
        keys = [self._by_fact[fact] for fact in facts if fact in self._by_fact]
        if complete:
            keys += [key for fact, key in self._by_absence.items() if fact not in facts]
        return keys, ignored

    def describe_unknown(self, text: str) -> str:
        """A message with the nearest known action. It looks at every action, so it is not for a hot path."""
        action = canonical_action(excerpt(text, 200))
        words = set(action[1:-1].split())
        verb = action[1:-1].partition(" ")[0]
        words.update(get_close_matches(verb, {name[1:-1].partition(" ")[0] for name in self._by_action}, n=1))
        shortlist = heapq.nlargest(200, self._by_action, key=lambda name: len(words & set(name[1:-1].split())))
        nearest = get_close_matches(action, shortlist, n=1, cutoff=0)
        return f"unknown action {action}." + (f" The nearest known action is {nearest[0]}." if nearest else "")
