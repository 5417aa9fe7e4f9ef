"""Traces: one observation a line, as an action or as a JSON message."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from goalrec.errors import InputError
from goalrec.observation import Observation, observation_from, parse_message
from goalrec.reading.text import without_comment


class TraceLine(NamedTuple):
    place: str
    observation: Observation
    message: dict[str, Any]
    agent: str | None
    """A JSON line's `agent` field, which stands for the Kafka key."""


def read_trace(lines: Iterable[tuple[int, str]], name: str) -> Iterator[TraceLine]:
    for number, line in lines:
        text = without_comment(line)
        if not text:
            continue
        try:
            message = parse_message(line.strip()) if text[0] in '{["' else {"action": text}
            observation = observation_from(message)
            agent = message.pop("agent", None)
            if agent is not None and (not isinstance(agent, str) or not agent):
                raise InputError("'agent' must be a string that is not empty")
        except InputError as error:
            raise InputError(f"{name}:{number}: {error}") from None
        yield TraceLine(f"{name}:{number}", observation, message, agent)
