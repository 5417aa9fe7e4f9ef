"""Interleaved traces of many agents, and what `goalstream recognize` makes of them."""

import json
import random
from collections import defaultdict

from tests.support import goalstream, json_lines


class Workload:
    """Agent i follows the trace of problem i modulo their number. Some lose a few observations, so they differ."""

    def __init__(self, problems, agents):
        """`problems` gives each model's source and trace."""
        self.sources = {name: source for name, (source, _) in problems.items()}
        generator, names = random.Random(0), sorted(problems)
        pending = {}
        for index in range(agents):
            name = names[index % len(names)]
            first, *rest = problems[name][1]
            kept = [first, *(action for action in rest if index < len(names) or generator.random() < 0.9)]
            pending[f"agent-{index}"] = [{"model": name, "action": action} for action in kept]
        turns = [agent for agent, trace in pending.items() for _ in trace]
        generator.shuffle(turns)
        self.events = [(agent, pending[agent].pop(0) | {"id": number}) for number, agent in enumerate(turns)]

    def recognized(self):
        """The expected result of each event, without its source."""
        by_model = defaultdict(list)
        for agent, message in self.events:
            by_model[message["model"]].append((agent, message))
        results = [
            result
            for name, events in by_model.items()
            for result in json_lines(
                goalstream(
                    "recognize", self.sources[name], "--obs", "-", "--json", "--strict", stdin=lines(events)
                ).stdout
            )
        ]
        return sorted(results, key=lambda result: result["id"])


def lines(events):
    return "".join(json.dumps({"agent": agent, **message}) + "\n" for agent, message in events)


def without_sources(results):
    """In the order of the events."""
    return sorted(({k: v for k, v in r.items() if k != "source"} for r in results), key=lambda result: result["id"])
