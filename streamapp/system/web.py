"""Starting and stopping an aiohttp application."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from aiohttp import web

from streamapp.errors import ServiceError


@asynccontextmanager
async def listening(application: web.Application, host: str, port: int, flags: str) -> AsyncIterator[int]:
    """Serves the application until the block ends. Yields the port, which the system chooses if `port` is 0."""
    runner = web.AppRunner(application, access_log=None, handler_cancellation=True, shutdown_timeout=0.2)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, host, port).start()
        except (OSError, UnicodeError) as error:
            cause = str(getattr(error, "strerror", None) or error).rpartition(": ")[2].rstrip(")")
            raise ServiceError(f"cannot listen on {host}:{port}: {cause}. Choose another {flags}") from None
        yield runner.addresses[0][1]
    finally:
        await runner.cleanup()
