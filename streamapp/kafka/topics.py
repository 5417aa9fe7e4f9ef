"""Creating the topics, and checking the ones that exist."""

import asyncio
import logging
import time
from typing import Any, NamedTuple

from aiokafka.admin import NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import KafkaError, TopicAlreadyExistsError, for_code

from streamapp.errors import ServiceError
from streamapp.kafka import clients
from streamapp.kafka.metadata import identify
from streamapp.settings import DEFAULT_PARTITIONS, Settings

log = logging.getLogger(__name__)

# Above Kafka's default of 1 MB, so that the largest observation still fits once it has a dead letter's headers.
_ROOMY = {"max.message.bytes": str(8 * 2**20)}
_COMPACTED = {"cleanup.policy": "compact", "max.compaction.lag.ms": str(24 * 3600 * 1000)}
# Only closed segments are compacted, and a worker reads all that is not before it starts.
_CHANGELOG = {"segment.bytes": str(16 * 2**20), **_COMPACTED, **_ROOMY}


class Topic(NamedTuple):
    """A topic as it exists on the brokers."""

    name: str
    id: str
    partitions: int
    max_bytes: int
    compacted: bool


class Topics(NamedTuple):
    """The five topics of one prefix."""

    observations: Topic
    goals: Topic
    changelog: Topic
    dead_letters: Topic
    models: Topic


async def ensure_topics(settings: Settings, *, copartitioned: bool = True) -> Topics:
    """Creates the topics that are missing, and raises ServiceError if one that exists would lose data."""
    deadline = time.monotonic() + settings.wait
    while True:
        try:
            async with clients.admin(settings) as admin:
                topics = await _ensure_all(admin, settings)
            break
        except KafkaError as error:  # One broker of several may just have gone.
            if not error.retriable or time.monotonic() > deadline:
                raise ServiceError(f"cannot set up the topics of {settings.prefix}: {type(error).__name__}") from error
            await asyncio.sleep(0.5)
    observations, count = topics.observations, topics.observations.partitions
    if settings.partitions not in (None, count):
        log.warning("%s exists with %d partitions, so --partitions has no effect", observations.name, count)
    for topic in (topics.models, topics.changelog):
        if not topic.compacted:
            remedy = compaction_command(settings, topic.name, "compact")
            raise ServiceError(f"{topic.name} must be compacted, or retention will delete what it holds. Run: {remedy}")
    if copartitioned:
        check_copartitioned(settings, count, topics.changelog.partitions)
    return topics


def compaction_command(settings: Settings, topic: str, policy: str) -> str:
    """The Kafka command that gives a topic this cleanup policy, for a message to the user."""
    return (
        f"kafka-configs.sh --bootstrap-server {settings.brokers} --alter --topic {topic}"
        f" --add-config cleanup.policy={policy}"
    )


def check_copartitioned(settings: Settings, observations: int, changelog: int) -> None:
    """Raises ServiceError unless the observations and the changelog have as many partitions."""
    if observations != changelog:
        raise ServiceError(
            f"{settings.observations_topic} has {observations} partitions and {settings.changelog_topic} has"
            f" {changelog}, so agents would be separated from their state. Stop all workers, then run:"
            " goalstream reprocess --from current. Every agent will start anew"
        )


def recreated_input(name: str) -> ServiceError:
    """The error for an observations topic that is not the one which the stored positions refer to."""
    return ServiceError(
        f"{name} was recreated, so the stored positions do not apply to it. Stop all workers, then run:"
        " goalstream reprocess. With --keep-agents, agents continue where they were"
    )


async def find_topic(admin: Any, name: str) -> Topic | None:
    """The topic of this name, or None if there is none yet."""
    identity = (await identify(admin, name)).get(name)
    if identity is None:
        return None
    (response,) = await admin.describe_configs([ConfigResource(ConfigResourceType.TOPIC, name)])
    code, message, _, _, entries = response.resources[0]
    if code:
        if for_code(code).retriable:
            return None
        raise _failure(f"read the configuration of {name}", code, message, clients.ACL_ADVICE)
    config = {entry[0]: entry[1] for entry in entries}
    return Topic(name, *identity, int(config["max.message.bytes"]), config["cleanup.policy"] == "compact")


async def _ensure_all(admin: Any, settings: Settings) -> Topics:
    # The observations first: if another process got there before us, its partition count is the one to follow.
    wanted = settings.partitions or DEFAULT_PARTITIONS
    observations = await _ensure(admin, settings, settings.observations_topic, wanted, {})
    return Topics(
        observations,
        await _ensure(admin, settings, settings.goals_topic, observations.partitions, _ROOMY),
        await _ensure(admin, settings, settings.changelog_topic, observations.partitions, _CHANGELOG),
        await _ensure(admin, settings, settings.dead_letters_topic, 1, _ROOMY),
        await _ensure(admin, settings, settings.models_topic, 1, _COMPACTED),
    )


async def require_topic(admin: Any, name: str) -> Topic:
    """The topic of this name. Raises ServiceError if there is none."""
    topic = await find_topic(admin, name)
    if topic is None:
        raise ServiceError(f"there is no topic {name}. Check --prefix, or publish a model first")
    return topic


async def _ensure(admin: Any, settings: Settings, name: str, partitions: int, config: dict[str, str]) -> Topic:
    if topic := await find_topic(admin, name):
        return topic
    replication = settings.replication or min(3, len((await admin.describe_cluster())["brokers"]))
    response = await admin.create_topics([NewTopic(name, partitions, replication, topic_configs=config)])
    _, code, message = response.topic_errors[0]
    if not code:
        log.info("created topic %s with %d partition(s)", name, partitions)
    elif code != TopicAlreadyExistsError.errno:
        raise _failure(f"create topic {name}", code, message, "Have it created as docs/messages.md describes")
    for _ in range(clients.REQUEST_TIMEOUT * 10):
        if topic := await find_topic(admin, name):
            return topic
        await asyncio.sleep(0.1)
    raise ServiceError(f"topic {name} was created but does not appear. Check that all brokers are up")


def _failure(action: str, code: int, message: str | None, if_denied: str) -> ServiceError:
    if clients.is_denial(for_code(code)()):
        return ServiceError(f"Kafka does not allow us to {action}. {if_denied}")
    return ServiceError(f"cannot {action}: {message or for_code(code).__name__}")
