"""The worker's web port: probes, status and metrics.

Our own server and not Faust's, which starts only once Kafka answers. It shares the worker's event loop, so a loop that
is blocked fails every probe by silence.
"""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from aiohttp import web
from aiokafka.errors import KafkaError
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from streamapp.models.catalog import Catalog
from streamapp.system.web import listening
from streamapp.worker.faust_parts.app import WorkerApp
from streamapp.worker.metrics import Metrics
from streamapp.worker.watchdog import Watchdog

_LAG_TIMEOUT = 2


class Monitor:
    """Answers `/live`, `/ready`, `/status` and `/metrics` for one worker."""

    def __init__(self, stuck_after: float) -> None:
        self.metrics = Metrics()
        self.watchdog = Watchdog(stuck_after)
        self.app: WorkerApp | None = None
        """None until Kafka has answered and the models are loaded."""
        self.catalog: Catalog | None = None

    @asynccontextmanager
    async def serving(self, host: str, port: int) -> AsyncIterator[None]:
        application = web.Application()
        for route in (self._live, self._ready, self._status, self._metrics):
            application.router.add_get(route.__name__.replace("_", "/"), route)
        async with listening(application, host, port, "--web-port or --web-host"):
            yield

    def _why_not_ready(self) -> str | None:
        app, catalog = self.app, self.catalog
        if catalog and catalog.loading and not (app and catalog.models):
            return "loading models"
        if app is None or not self.watchdog.kafka_answers:
            return "waiting for Kafka"
        if not app.batch_consumer.is_open or app.rebalancing or app.pipeline.has_failed_partition:
            return "joining the group or restoring state"
        return None if app.pipeline.catalog.models else "no model is published"

    async def _live(self, request: web.Request) -> web.Response:
        stuck = self.watchdog.stuck()
        return web.json_response({"live": not stuck, "stuck": stuck}, status=503 if stuck else 200)

    async def _ready(self, request: web.Request) -> web.Response:
        reason = self._why_not_ready()
        return web.json_response({"ready": not reason, "reason": reason}, status=503 if reason else 200)

    async def _status(self, request: web.Request) -> web.Response:
        app, reason = self.app, self._why_not_ready()
        status = {
            "ready": not reason,
            "partitions": app.partitions() if app else [],
            "agents": len(app.store) if app else 0,
            "models": {name: model.version for name, model in app.pipeline.catalog.models.items()} if app else {},
        }
        return web.json_response(status, status=503 if reason else 200)

    async def _metrics(self, request: web.Request) -> web.Response:
        metrics, app = self.metrics, self.app
        ends: dict[int, int] = {}
        if app is not None and self.watchdog.kafka_answers:
            with suppress(TimeoutError, KafkaError):
                ends = await asyncio.wait_for(app.pipeline.input_ends(list(app.pipeline.owners)), _LAG_TIMEOUT)
        for labelled in (metrics.lag, metrics.restore_progress, metrics.model_info):
            labelled.clear()
        if app is not None:
            metrics.agents.set(len(app.store))
            for name, model in app.pipeline.catalog.models.items():
                metrics.model_info.labels(name, model.version, model.method).set(1)
            for number, owner in app.pipeline.owners.items():
                metrics.restore_progress.labels(number).set(owner.restore_progress)
                if number in ends and (done := owner.started_at if owner.done is None else owner.done) is not None:
                    metrics.lag.labels(number).set(max(0, ends[number] - done))
        metrics.ready.set(not self._why_not_ready())
        metrics.live.set(not self.watchdog.stuck())
        metrics.kafka_up.set(self.watchdog.kafka_answers)
        return web.Response(body=generate_latest(metrics.registry), headers={"Content-Type": CONTENT_TYPE_LATEST})
