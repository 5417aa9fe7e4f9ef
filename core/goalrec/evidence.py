"""Which facts an observation shows to be true."""

import heapq
from collections.abc import Collection, Iterable, Mapping, Sequence
from difflib import get_close_matches
from typing import TYPE_CHECKING

from goalrec.errors import excerpt
from goalrec.names import action_readings, fact_readings, is_negated, negate, positive
from goalrec.relaxed_state import RelaxedState
from goalrec.rules import triggered

if TYPE_CHECKING:
    from goalrec.model import Model


class Evidence:
    """Answers in positions of features. Initial facts are left out, since every relaxed state has them."""

    def __init__(
        self,
        model: "Model",
        implied: Mapping[int, Sequence[int]] | None = None,
        action_features: Mapping[str, int] | None = None,
    ) -> None:
        """`implied` are the features that come with an observed fact, and `action_features` those of actions."""
        initial = set(model.initial)
        self._positions = {fact: at for at, fact in enumerate(model.facts) if at not in initial}
        self._by_absence = {negate(fact): at for fact, at in self._positions.items() if is_negated(fact)}
        self._implied = {fact: tuple(set(others) - initial) for fact, others in (implied or {}).items()}
        self._actions_imply = bool(model.implied)
        self._by_action = {name: tuple(at for at in adds if at not in initial) for name, adds in model.actions.items()}
        for name, feature in (action_features or {}).items():
            self._by_action[name] += (feature,)
        # What these show depends on the state. The others take one look-up.
        self._conditional = {
            name: [
                ((), self._by_action.pop(name)),
                *((needs, tuple(set(adds) - initial)) for needs, adds in model.conditional.get(name, ())),
            ]
            for name in (model.actions if self._actions_imply else model.conditional)
        }
        self._rules = dict(enumerate(model.rules, start=len(model.facts)))
        self._actions = model.actions
        self._known = {positive(fact) for fact in (*model.facts, *model.static)}

    def of_action(self, text: str, state: RelaxedState) -> Collection[int] | None:
        """None if the model has no such action. A conditional effect counts if `state` holds its condition."""
        added = self._by_action.get(text)
        if added is not None:
            return added
        for name in (text,) if text in self._conditional else action_readings(text):
            if name in self._conditional:
                shown = triggered(self._conditional[name], self._rules, state.has_seen)
                return self.with_implied(shown, state) if self._actions_imply else shown
            if name in self._by_action:
                return self._by_action[name]
        return None

    def with_implied(self, facts: Collection[int], state: RelaxedState) -> Collection[int]:
        """What the state has seen has brought its own along already, so the search stops there."""
        if not self._implied:
            return facts
        found, remaining = set(), list(facts)
        while remaining:
            if (fact := remaining.pop()) not in found and not state.has_seen(fact):
                found.add(fact)
                remaining += self._implied.get(fact, ())
        return found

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
        seen = [self._positions[fact] for fact in facts if fact in self._positions]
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
