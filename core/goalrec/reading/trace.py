"""Traces: one observation a line, as an action or as a JSON message."""

import io
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from goalrec.basics.errors import InputError
from goalrec.basics.limits import Limits
from goalrec.basics.names import bare_action, visible
from goalrec.basics.observation import Observation, observation_from, parse_line
from goalrec.reading.planner_log import without_planner_log
from goalrec.reading.text import numbered_lines

# Parallel steps, as `(move a b) (pick p)` or as `move(a,b) pick(p)`.
_SEVERAL = (re.compile(r"\([^()\d][^()]*\)"), re.compile(r"[^\s(),]+\([^()]*\)"))


class TraceLine(NamedTuple):
    """One observation of a trace, with its file and line, and the message that it came in."""

    place: str
    observation: Observation
    message: dict[str, Any]
    agent: str | None
    """A JSON line's `agent` field, which stands for the Kafka key."""


def read_trace(stream: io.BufferedReader, name: str, limits: Limits) -> Iterator[TraceLine]:
    """The observations in a stream, each as soon as its line has arrived. Comments and planners' logs are left out."""
    lines = ((number, _trimmed(line)) for number, line in numbered_lines(stream, name, limits))
    for number, text in without_planner_log(lines, name):
        if not text or text.startswith((";", "#", "//")):
            continue
        place = f"{name}:{number}"
        try:
            if text[0] == "[" or text == "{":
                raise InputError("JSON must be one whole object on each line, and not an array or indented")
            for message in [parse_line(text)] if text[0] in '{"' else [{"action": a} for a in _actions(text)]:
                observation = observation_from(message)
                agent = message.pop("agent", None)
                if agent is not None and (not isinstance(agent, str) or not agent):
                    raise InputError("'agent' must be a string that is not empty")
                yield TraceLine(place, observation, message, agent)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None


def _trimmed(line: str) -> str:
    """The line without the space and invisible marks around it. JSON keeps every character inside its strings."""
    text = visible(line).strip()
    return line[line.find("{") : line.rfind("}") + 1] if text[:1] == "{" and text[-1] == "}" else text


def _actions(text: str) -> list[str]:
    bare = bare_action(text)
    for pattern in _SEVERAL:
        actions, at = [], 0
        while found := pattern.match(bare, at):
            actions.append(found[0])
            at = found.end()
            while bare[at : at + 1].isspace() or bare[at : at + 1] == ",":
                at += 1
        if len(actions) > 1 and at == len(bare):
            return actions
    return [text.partition(";")[0].strip()]
