"""Takes sources with their traces as JSON, and prints `fpv`'s results after every action. The release runs this too."""

import hashlib
import json
import logging
import sys

import goalrec


def results(model, trace):
    """A hash of all the scores, to the last bit, and each step's recognized goals."""
    agent, scores, goals = model.recognizer(), hashlib.sha256(), []
    for action in trace:
        try:
            result = agent.observe(action)
        except goalrec.UnknownActionError:
            continue
        scores.update(repr(result.scores).encode())
        goals.append(result.goals)
    return {"scores": scores.hexdigest(), "goals": goals}


logging.disable()
found = {}
for source, traces in json.load(sys.stdin).items():
    model = goalrec.compile_model(source)
    found |= {name: results(model, trace) for name, trace in traces.items()}
print(json.dumps(found))
