"""Reading what a topic is like on the brokers."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import for_code

from streamapp.errors import ServiceError
from streamapp.kafka import clients
from streamapp.kafka.metadata import layouts

_SET_ON_THE_TOPIC = 1
"""The source of a setting that is not one of the brokers' defaults."""


class Topic(NamedTuple):
    """A topic as it exists on the brokers."""

    name: str
    id: str
    partitions: int
    max_bytes: int
    compacted: bool
    """Whether compaction is its only policy, so that each key's last record stays for ever."""
    policies: frozenset[str] = frozenset()
    """The items of its `cleanup.policy`."""
    replicas: int = 1
    """Of the partition that has the fewest."""
    min_in_sync: int | None = None
    """None if the brokers do not tell."""
    unclean_elections: bool = False
    configured: bool = True
    """Whether it has any setting of its own. A topic that the brokers created unasked has none."""


class Topics(NamedTuple):
    """The five topics of one prefix."""

    observations: Topic
    goals: Topic
    changelog: Topic
    dead_letters: Topic
    models: Topic


async def find_topic(admin: Any, name: str) -> Topic | None:
    """The topic of this name, or None if there is none yet."""
    layout = (await layouts(admin, name)).get(name)
    if layout is None:
        return None
    unconfigured = Topic(name, layout.id, layout.partitions, 0, False, replicas=layout.replicas)
    return (await with_present_settings(admin, [unconfigured])).get(name)


async def require_topic(admin: Any, name: str) -> Topic:
    """The topic of this name. Raises ServiceError if there is none."""
    topic = await find_topic(admin, name)
    if topic is None:
        raise ServiceError(f"there is no topic {name}. Check --prefix, or publish a model first")
    return topic


async def with_present_settings(admin: Any, topics: Iterable[Topic]) -> dict[str, Topic]:
    """Those of the topics that exist, by name, with their settings read anew in one request."""
    by_name, found = {topic.name: topic for topic in topics}, {}
    (response,) = await admin.describe_configs([ConfigResource(ConfigResourceType.TOPIC, name) for name in by_name])
    for code, message, _, name, entries in response.resources:
        if not code:
            found[name] = _with_settings(by_name[name], entries)
        elif not for_code(code).retriable:
            raise failure(f"read the configuration of {name}", code, message, clients.ACL_ADVICE)
    return found


def failure(action: str, code: int, message: str | None, if_denied: str) -> ServiceError:
    """The error to show when Kafka has answered a request about a topic with this code."""
    if clients.is_denial(for_code(code)()):
        return ServiceError(f"Kafka does not allow us to {action}. {if_denied}")
    return ServiceError(f"cannot {action}: {message or for_code(code).__name__}")


def _with_settings(topic: Topic, entries: list[tuple[Any, ...]]) -> Topic:
    config = {name: value for name, value, *_ in entries if value is not None}
    policies = frozenset(config["cleanup.policy"].replace(",", " ").split())
    return topic._replace(
        max_bytes=int(config["max.message.bytes"]),
        compacted=policies == {"compact"},
        policies=policies,
        min_in_sync=int(config["min.insync.replicas"]) if "min.insync.replicas" in config else None,
        unclean_elections=config.get("unclean.leader.election.enable", "").strip().lower() == "true",
        configured=any(source == _SET_ON_THE_TOPIC for _, _, _, source, *_ in entries),
    )
