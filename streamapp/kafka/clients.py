"""The one place where Kafka clients are made."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from typing import Any

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.errors import KafkaError

from streamapp.errors import ServiceError
from streamapp.settings import Settings

log = logging.getLogger(__name__)

REQUEST_TIMEOUT = 30
_CONNECT_TIMEOUT = 10


def new_consumer(settings: Settings, **options: Any) -> AIOKafkaConsumer:
    defaults = {
        "enable_auto_commit": False,
        "auto_offset_reset": "earliest",
        "isolation_level": "read_committed",
        # A waiting fetch holds up every other request on its connection, so it is kept short.
        "fetch_max_wait_ms": 100,
    }
    return AIOKafkaConsumer(**_connection(settings), **defaults | options)


def consumer(settings: Settings, **options: Any) -> Any:
    """A started consumer that belongs to no group, as a context manager."""
    return _started(settings, lambda: new_consumer(settings, **options), AIOKafkaConsumer.stop)


def producer(settings: Settings, **options: Any) -> Any:
    """A started producer that waits for all replicas and whose retries write nothing twice."""
    return _started(
        settings,
        lambda: AIOKafkaProducer(**_connection(settings), acks="all", enable_idempotence=True, **options),
        _stop_producer,
    )


def admin(settings: Settings) -> Any:
    return _started(settings, lambda: AIOKafkaAdminClient(**_connection(settings)), AIOKafkaAdminClient.close)


def _connection(settings: Settings) -> dict[str, Any]:
    return {
        "bootstrap_servers": settings.brokers.split(","),
        "client_id": "goalstream",
        "request_timeout_ms": REQUEST_TIMEOUT * 1000,
    }


async def _stop_producer(client: AIOKafkaProducer) -> None:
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
            except (KafkaError, OSError):
                if time.monotonic() >= deadline:
                    raise ServiceError(
                        f"no Kafka broker answers at {settings.brokers}."
                        " Check --brokers, or start one with: goalstream broker"
                    ) from None
                log.info("waiting for Kafka at %s", settings.brokers, extra={"recurring": True})
            else:
                yield client
                return
        finally:
            await stop(client)
        await asyncio.sleep(0.5)
