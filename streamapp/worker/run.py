"""Starting and stopping one worker."""

import asyncio
import logging
import signal
from contextlib import AsyncExitStack

from faust.web import Request, Response, View

from streamapp.errors import ServiceError
from streamapp.kafka import clients
from streamapp.kafka.log_reader import LogReader
from streamapp.kafka.topics import ensure_topics
from streamapp.kafka.writing import batch_bytes
from streamapp.models.catalog import Catalog, ModelLog
from streamapp.ports import check_port_is_free
from streamapp.settings import Settings
from streamapp.worker.batch import Limits
from streamapp.worker.faust_parts.app import WorkerApp
from streamapp.worker.pipeline import Pipeline

log = logging.getLogger(__name__)

_STOP_TIMEOUT = 20


async def run_worker(settings: Settings, limits: Limits, web_port: int | None) -> None:
    """Runs until SIGINT or SIGTERM, then finishes the batch in flight, commits and leaves the group."""
    if web_port is not None:
        check_port_is_free(web_port, "--web-port")
    serving = asyncio.create_task(_serve(settings, limits, web_port))
    for stop_signal in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(stop_signal, lambda: serving.cancelling() or serving.cancel())
    await asyncio.wait([serving])
    if not serving.cancelled():
        serving.result()
    log.info("stopped")


async def _serve(settings: Settings, limits: Limits, web_port: int | None) -> None:
    topics = await ensure_topics(settings)
    async with AsyncExitStack() as stack:
        started = stack.enter_async_context
        catalog = Catalog(ModelLog(LogReader(await started(clients.consumer(settings))), topics.models))
        await catalog.refresh()
        app = WorkerApp(settings, LogReader(await started(clients.consumer(settings))), web_port)
        producer = await started(clients.producer(settings, max_batch_size=batch_bytes(topics.goals, topics.changelog)))
        # Compressed, because a record that a producer compressed may unpack to more than any topic takes.
        dead_letter_producer = await started(
            clients.producer(settings, max_batch_size=batch_bytes(topics.dead_letters), compression_type="gzip")
        )
        app.handle = Pipeline(topics, limits, catalog, app.store, producer, dead_letter_producer).handle
        _add_status_page(app, catalog)
        await _run_app(app)


async def _run_app(app: WorkerApp) -> None:
    async def run() -> None:
        await app.start()
        await app.wait_until_stopped()

    running = asyncio.create_task(run())
    try:
        # Shielded: Faust has to be stopped in its own order, and not cancelled wherever it stands.
        await asyncio.shield(running)
    finally:
        _, unfinished = await asyncio.wait([asyncio.create_task(app.stop())], timeout=_STOP_TIMEOUT)
        if app.crash_reason is not None:
            raise app.crash_reason
        if unfinished:
            raise ServiceError("Kafka did not answer while stopping. The next owner will repeat the last batch")


def _add_status_page(app: WorkerApp, catalog: Catalog) -> None:
    async def status(view: View, request: Request) -> Response:
        ready = app.batch_consumer.is_open
        return view.json(
            {
                "ready": ready,
                "partitions": app.partitions(),
                "agents": app.store.count(),
                "models": {name: model.version for name, model in catalog.models.items()},
            },
            status=200 if ready else 503,
        )

    app.page("/status")(status)
