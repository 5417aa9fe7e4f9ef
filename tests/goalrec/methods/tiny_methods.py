"""Methods that exist only here, to show that the contract is all that a method needs.

Run as a program, this is the goalstream command with these methods registered.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import orjson

from goalrec import InputError
from goalrec.methods.contract import Built, Method, Part
from goalrec.methods.options import Number
from goalrec.methods.registry import register
from goalrec.methods.scorer import Reason, Scored, Scorer, StateLayout, key_of

MEMORY = Number("memory", 2, "How many words an agent remembers.", least=1, most=9, whole=True)


def words_in(text):
    return text.replace("(", " ").replace(")", " ").split()


@dataclass
class Recent:
    """An ordered state that forgets: the last word of each of the latest observations."""

    step: int
    words: list


@dataclass
class WordsPart(Part):
    words: list
    """For each goal."""
    memory: int
    actions: list
    """Empty if any action will do."""
    facts = ()

    def content(self):
        return {"memory": self.memory, "actions": self.actions, "goals": [{"words": own} for own in self.words]}

    def scorer(self, goals):
        return WordsScorer(self)


class WordsScorer(Scorer):
    """A remembered word counts for each goal that has it, and the later it came, the more."""

    def __init__(self, part):
        self._part = part

    def new_state(self):
        return Recent(0, [])

    def advance(self, batch):
        steps, rows = [], []
        for state, (kind, value) in batch:
            known = kind != "action" or not self._part.actions or value in self._part.actions
            if kind == "reset":
                state.step, state.words = 0, []
            if known and value is not True:
                last = words_in(value if kind == "action" else " ".join(value[:1]))[-1:]
                state.step, state.words = state.step + 1, [*state.words, *last][-self._part.memory :]
            steps.append(state.step if known else None)
            rows.append(self.scores(state))
        return Scored(steps, np.array(rows).reshape(len(steps), len(self._part.words)))

    def scores(self, state):
        return np.array([sum(r.weight for r in self.reasons(state, goal)) for goal in range(len(self._part.words))])

    def reasons(self, state, goal):
        own = self._part.words[goal]
        return [Reason(word, 0.5**age, 1, 0) for age, word in enumerate(reversed(state.words)) if word in own]

    def encode(self, state):
        return orjson.dumps(state.words)

    def decode(self, body, step):
        return Recent(step, orjson.loads(body))

    def carry(self, earlier):
        words = orjson.loads(earlier.body) if earlier.layout == Latest.state_layout.number else []
        return Recent(earlier.step, words[-self._part.memory :])


class Latest(Method):
    """Recognizes the goal whose subgoals name the objects that the agent has dealt with last."""

    name = "latest"
    options = (MEMORY,)
    state_layout = StateLayout(200, lambda body, legend: [key_of(f"(at {word})") for word in orjson.loads(body)])

    def build(self, job):
        task = job.problem.task
        words = [sorted({words_in(atom)[-1] for atom in goal.subgoals if atom in task.facts}) for goal in task.goals]
        part = WordsPart(words, job.options[MEMORY.name], sorted({action.name for action in task.actions}))
        return Built.of_task(task, part, {"memory": part.memory})

    def load(self, content):
        return WordsPart([goal["words"] for goal in content["goals"]], int(content["memory"]), content["actions"])


class Keywords(Latest):
    """The same with no PDDL: its source is a text file with a goal's name and its words on each line."""

    name = "keywords"

    def build(self, job):
        lines = [line.split() for line in Path(job.problem.path).read_text().splitlines()]
        if not lines:
            raise InputError(f"{job.problem.path}: there are no goals")
        part = WordsPart([words for _, *words in lines], job.options[MEMORY.name], [])
        return Built("keywords", {name: () for name, *_ in lines}, part, {})


class ForComparison(Latest):
    name = "for-comparison"
    why_not_on_workers = "it is too slow"


TINY_METHODS = (Latest(), Keywords(), ForComparison())

# `evaluate` starts processes of its own, in which the program has the second name.
if __name__ in ("__main__", "__mp_main__"):
    for method in TINY_METHODS:
        register(method)
if __name__ == "__main__":
    from streamapp.cli.main import main

    main()
