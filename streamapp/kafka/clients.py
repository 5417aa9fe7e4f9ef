"""The one place where Kafka clients are made."""

import asyncio
import logging
import re
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from typing import Any

from aiokafka import AIOKafkaProducer
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.errors import KafkaError
from aiokafka.protocol.metadata import MetadataRequest

from streamapp.errors import ServiceError
from streamapp.kafka.fetching import Consumer
from streamapp.kafka.security import client_options, diagnose
from streamapp.settings import Settings

log = logging.getLogger(__name__)

REQUEST_TIMEOUT = 30
TRANSACTION_TIMEOUT = 30
_CONNECT_TIMEOUT = 10
ACL_ADVICE = "Grant the ACLs that docs/deployment.md lists"

# Most brokers create a topic that a client merely asks about, unless the request forbids it. aiokafka's clients have
# no option for that, and all leave it to the request's default for `allow_auto_topic_creation`.
MetadataRequest.__init__.__defaults__ = (None, False)


class UnreachableError(ServiceError):
    """No broker answered within `Settings.wait`."""


def is_denial(error: BaseException) -> bool:
    """Whether the error is Kafka's refusal for lack of an ACL."""
    return isinstance(error, KafkaError) and "AuthorizationFailed" in type(error).__name__


def explained(error: Exception) -> str:
    """A message for the user about any error, also one that we did not expect."""
    if is_denial(error):
        kind = re.sub("(?<=.)(?=[A-Z])", " ", type(error).__name__.partition("Authorization")[0]).lower()
        return f"Kafka denies us the {' '.join([kind, *map(str, error.args)])}. {ACL_ADVICE}"
    if isinstance(error, ServiceError):
        return str(error)
    return f"{error!r}. Run again with --log-level debug to see where it came from"


def new_consumer(settings: Settings, **options: Any) -> Consumer:
    """A consumer that is not started yet. It reads committed records only, and commits nothing by itself."""
    defaults = {
        "enable_auto_commit": False,
        "auto_offset_reset": "earliest",
        "isolation_level": "read_committed",
        # A waiting fetch holds up every other request on its connection, so it is kept short.
        "fetch_max_wait_ms": 100,
    }
    return Consumer(**_connection(settings), **defaults | options)


def consumer(settings: Settings, **options: Any) -> Any:
    """A started consumer, as a context manager."""
    return _started(settings, lambda: new_consumer(settings, **options), Consumer.stop)


def producer(settings: Settings, **options: Any) -> Any:
    """A started producer. By default it waits for all replicas, and its retries write nothing twice."""
    options = {"acks": "all", "enable_idempotence": True} | options
    return _started(settings, lambda: AIOKafkaProducer(**_connection(settings), **options), stop_producer)


def admin(settings: Settings) -> Any:
    """A started admin client, as a context manager."""
    return _started(settings, lambda: AIOKafkaAdminClient(**_connection(settings)), AIOKafkaAdminClient.close)


def _connection(settings: Settings) -> dict[str, Any]:
    return {
        "bootstrap_servers": settings.brokers.split(","),
        "client_id": "goalstream",
        "request_timeout_ms": REQUEST_TIMEOUT * 1000,
        **client_options(settings.security),
    }


async def stop_producer(client: AIOKafkaProducer) -> None:
    """Closes a producer within seconds, even if its brokers are gone."""
    # Callers await what they need delivered. Whatever is left would be retried for ever with no broker.
    with suppress(TimeoutError, KafkaError):
        await asyncio.wait_for(client.stop(), 2)
    await client.client.close()


@asynccontextmanager
async def _started(settings: Settings, make: Callable[[], Any], stop: Callable[[Any], Any]) -> AsyncIterator[Any]:
    deadline = time.monotonic() + settings.wait
    while True:
        client = make()
        try:
            try:
                await asyncio.wait_for(client.start(), _CONNECT_TIMEOUT)
            except (KafkaError, OSError) as error:
                if is_denial(error):
                    raise ServiceError(explained(error)) from None
                hint = await diagnose(settings.brokers, settings.security)
                if time.monotonic() >= deadline:
                    advice = hint or "Check --brokers, or start one with: goalstream broker"
                    raise UnreachableError(f"no Kafka broker answers at {settings.brokers}. {advice}") from None
                log.info("waiting for Kafka at %s%s", settings.brokers, hint and f". {hint}", extra={"recurring": True})
            else:
                yield client
                return
        finally:
            await stop(client)
        await asyncio.sleep(0.5)
