"""The current token of a process, for all of its connections, event loops and threads."""

import asyncio
import logging
import threading
import time
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import replace

from aiokafka.abc import AbstractTokenProvider
from aiokafka.errors import KafkaConnectionError

from goalrec import GoalrecError
from streamapp.errors import ServiceError
from streamapp.kafka.tokens.source import Token, TokenSource

log = logging.getLogger(__name__)

# Seconds that a connection waits for a new token: if it has no other, and if the old one still serves.
_WAIT_WITHOUT_TOKEN = 8
_WAIT_WITH_TOKEN = 0.5
# Seconds before a source that failed is asked again. They double from one failure to the next.
_FIRST_PAUSE = 0.5
_LONGEST_PAUSE = 5
_RENEW_REFUSED_AFTER = 5


class NoTokenError(KafkaConnectionError):  # type: ignore[misc]
    """There is no token to sign in with. To aiokafka it is a failed connection, which it tries again."""

    def __init__(self, cause: GoalrecError) -> None:
        super().__init__(str(cause))
        self.cause = cause


class TokenProvider(AbstractTokenProvider):  # type: ignore[misc]
    """Keeps a source's token, and asks for the next on a thread of its own. While that fails, the old one serves."""

    def __init__(self, source: TokenSource, extensions: dict[str, str]) -> None:
        self.source = source
        self.was_accepted = False
        """Whether a broker has ever taken one of these tokens, which shows that the settings are right."""
        self._extensions = extensions
        self._lock = threading.Lock()
        self._token: Token | None = None
        self._fetching: Future[None] | None = None
        self._failure: GoalrecError | None = None
        """Why the latest fetch failed, if it did."""
        self._pause = _FIRST_PAUSE
        self._paused_until = 0.0

    def extensions(self) -> dict[str, str]:
        return self._extensions

    async def token(self) -> str:
        """A token that has not expired. Raises NoTokenError if there is none within seconds."""
        fetching = self._renew_if_due()
        has_token = self._usable() is not None
        # A source that is failing must not hold up connections that can do without it.
        if fetching is not None and not (has_token and self._failure):
            with suppress(TimeoutError):
                async with asyncio.timeout(_WAIT_WITH_TOKEN if has_token else _WAIT_WITHOUT_TOKEN):
                    await asyncio.wrap_future(fetching)
        if (token := self._usable()) is None:
            raise NoTokenError(self._failure or ServiceError(f"no token comes from {self.source.name} in time"))
        return token.value

    def note_refusal(self, value: str) -> None:
        """Has a token that a broker refused replaced soon. Not at once: brokers may be refusing every token."""
        with self._lock:
            if self._token is not None and self._token.value == value:
                renew_at = min(self._token.renew_at, time.time() + _RENEW_REFUSED_AFTER)
                self._token = replace(self._token, renew_at=renew_at)

    def _usable(self) -> Token | None:
        token = self._token
        return token if token is not None and time.time() < token.expires_at else None

    def _renew_if_due(self) -> Future[None] | None:
        """Starts a fetch if one is due. Returns the one that is under way, if any."""
        with self._lock:
            due = self._token is None or time.time() >= self._token.renew_at
            if due and self._fetching is None and time.monotonic() >= self._paused_until:
                self._fetching = Future()
                self._fetching.set_running_or_notify_cancel()  # So that one who stops waiting cannot cancel it.
                # Not a loop's executor, whose threads would hold up the end of the process.
                threading.Thread(target=self._fetch, args=[self._fetching], name="token", daemon=True).start()
            return self._fetching if due else None

    def _fetch(self, done: Future[None]) -> None:
        token, failure = self._token, None
        try:
            token = self.source.fetch()
        except GoalrecError as error:
            failure = error
        except Exception as error:  # Its text is left out, since nothing says that it holds no secret.
            failure = ServiceError(f"no token comes from {self.source.name}: {type(error).__name__}")
        if failure and self.was_accepted:
            log.warning("cannot renew the token for Kafka: %s", failure, extra={"recurring": True})
        with self._lock:
            self._token, self._failure, self._fetching = token, failure, None
            self._paused_until = time.monotonic() + self._pause if failure else 0
            self._pause = min(2 * self._pause, _LONGEST_PAUSE) if failure else _FIRST_PAUSE
        done.set_result(None)
