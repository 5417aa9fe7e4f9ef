"""Which facts an observation shows to be true."""

import heapq
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from typing import TYPE_CHECKING

from goalrec.errors import excerpt
from goalrec.names import action_readings, fact_readings, is_negated, negate, positive
from goalrec.relaxed_state import RelaxedState
from goalrec.rules import triggered

if TYPE_CHECKING:
    from goalrec.model import Model


class Evidence:
    """Answers in positions of facts. Initial facts are left out, since every relaxed state has them."""

    def __init__(self, model: "Model") -> None:
        initial = set(model.initial)
        self.positions = {fact: at for at, fact in enumerate(model.facts) if at not in initial}
        self._by_absence = {negate(fact): at for fact, at in self.positions.items() if is_negated(fact)}
        self._by_action = {name: tuple(at for at in adds if at not in initial) for name, adds in model.actions.items()}
        self._conditional = {
            name: [((), self._by_action.pop(name)), *((needs, tuple(set(adds) - initial)) for needs, adds in effects)]
            for name, effects in model.conditional.items()
        }
        self._rules = dict(enumerate(model.rules, start=len(model.facts)))
        self._actions = model.actions
        self._known = {positive(fact) for fact in (*model.facts, *model.static)}

    def of_action(self, text: str, state: RelaxedState) -> Sequence[int] | None:
        """None if the model has no such action. A conditional effect counts if `state` holds its condition."""
        added = self._by_action.get(text)
        if added is not None:
            return added
        for name in (text,) if text in self._conditional else action_readings(text):
            if name in self._conditional:
                return triggered(self._conditional[name], self._rules, state.has_seen)
            if name in self._by_action:
                return self._by_action[name]
        return None

    def of_facts(self, texts: Iterable[str], *, complete: bool) -> tuple[list[int], list[str]]:
        """The positions, and the texts that name no known fact. In a `complete` state, what is absent is false."""
        facts, ignored = set(), []
        for text in texts:
            for fact in (text,) if text in self._known else fact_readings(text):
                if positive(fact) in self._known:
                    facts.add(fact)
                    break
            else:
                ignored.append(text)
        seen = [self.positions[fact] for fact in facts if fact in self.positions]
        if complete:
            seen += [at for fact, at in self._by_absence.items() if fact not in facts]
        return seen, ignored

    def describe_unknown(self, text: str) -> str:
        """A message with the nearest known action. It looks at every action, so it is not for a hot path."""
        action = next(action_readings(excerpt(text, 200)))
        words = set(action[1:-1].split())
        verb = action[1:-1].partition(" ")[0]
        words.update(get_close_matches(verb, {name[1:-1].partition(" ")[0] for name in self._actions}, n=1))
        shortlist = heapq.nlargest(200, self._actions, key=lambda name: len(words & set(name[1:-1].split())))
        nearest = get_close_matches(action, shortlist, n=1, cutoff=0)
        return f"unknown action {action}." + (f" The nearest known action is {nearest[0]}." if nearest else "")
