"""Creating the topics, and checking the ones that exist."""

import asyncio
import logging
from typing import Any, NamedTuple

from aiokafka.admin import NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import TopicAlreadyExistsError, for_code

from streamapp.errors import ServiceError
from streamapp.kafka import clients
from streamapp.settings import DEFAULT_PARTITIONS, Settings

log = logging.getLogger(__name__)

# Above Kafka's default of 1 MB, so that the largest observation still fits once it has a dead letter's headers.
_ROOMY = {"max.message.bytes": str(8 * 2**20)}
_COMPACTED = {"cleanup.policy": "compact", **_ROOMY}
# Only closed segments are compacted, and a worker reads all that is not before it starts.
_CHANGELOG = {"segment.bytes": str(64 * 2**20), **_COMPACTED}


class Topic(NamedTuple):
    name: str
    partitions: int
    max_bytes: int
    compacted: bool


class Topics(NamedTuple):
    observations: Topic
    goals: Topic
    changelog: Topic
    dead_letters: Topic
    models: Topic


async def ensure_topics(settings: Settings) -> Topics:
    """Create what is missing, and refuse what would lose data."""
    async with clients.admin(settings) as admin:
        # The observations first: if another process got there before us, its partition count is the one to follow.
        observations = await _ensure(
            admin, settings, settings.observations_topic, settings.partitions or DEFAULT_PARTITIONS, {}
        )
        count = observations.partitions
        topics = Topics(
            observations,
            await _ensure(admin, settings, settings.goals_topic, count, _ROOMY),
            await _ensure(admin, settings, settings.changelog_topic, count, _CHANGELOG),
            await _ensure(admin, settings, settings.dead_letters_topic, 1, _ROOMY),
            await _ensure(admin, settings, settings.models_topic, 1, _COMPACTED),
        )
    if settings.partitions not in (None, count):
        log.warning("%s exists with %d partitions, so --partitions has no effect", observations.name, count)
    for topic in (topics.models, topics.changelog):
        if not topic.compacted:
            raise ServiceError(
                f"{topic.name} must be compacted, or retention will delete what it holds. Run: kafka-configs.sh"
                f" --bootstrap-server {settings.brokers} --alter --topic {topic.name}"
                " --add-config cleanup.policy=compact"
            )
    check_copartitioned(settings, count, topics.changelog.partitions)
    return topics


def check_copartitioned(settings: Settings, observations: int, changelog: int) -> None:
    if observations != changelog:
        raise ServiceError(
            f"{settings.observations_topic} has {observations} partitions and {settings.changelog_topic} has"
            f" {changelog}, so agents would be separated from their state."
            " To change the number of partitions, publish under a new --prefix"
        )


async def find_topic(admin: Any, name: str) -> Topic | None:
    # Listing all topics, because asking for one by name makes a default broker create it.
    listed = {topic["topic"]: topic["partitions"] for topic in await admin.describe_topics()}
    if not listed.get(name) or any(partition["leader"] < 0 for partition in listed[name]):
        return None
    (response,) = await admin.describe_configs([ConfigResource(ConfigResourceType.TOPIC, name)])
    code, message, _, _, entries = response.resources[0]
    if code:
        if for_code(code).retriable:
            return None
        raise ServiceError(f"cannot read the configuration of {name}: {message or for_code(code).__name__}")
    config = {entry[0]: entry[1] for entry in entries}
    return Topic(name, len(listed[name]), int(config["max.message.bytes"]), config["cleanup.policy"] == "compact")


async def _ensure(admin: Any, settings: Settings, name: str, partitions: int, config: dict[str, str]) -> Topic:
    if topic := await find_topic(admin, name):
        return topic
    replication = settings.replication or min(3, len((await admin.describe_cluster())["brokers"]))
    response = await admin.create_topics([NewTopic(name, partitions, replication, topic_configs=config)])
    _, code, message = response.topic_errors[0]
    if not code:
        log.info("created topic %s with %d partition(s)", name, partitions)
    elif code != TopicAlreadyExistsError.errno:
        raise ServiceError(f"cannot create topic {name}: {message or for_code(code).__name__}")
    for _ in range(clients.REQUEST_TIMEOUT * 10):
        if topic := await find_topic(admin, name):
            return topic
        await asyncio.sleep(0.1)
    raise ServiceError(f"topic {name} has partitions with no leader. Check that all brokers are up")
