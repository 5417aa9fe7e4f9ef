"""A connection with the two parts of SASL that aiokafka 0.14 lacks.

- A broker refuses a token with a challenge (RFC 7628, section 3.2.2). aiokafka takes that for success, and the next
  request then fails for no stated reason.
- A broker with `connections.max.reauth.ms` ends a session after that time, or when its token expires, and cuts the
  connection at the next request, unless the client has signed in again (KIP-368).
"""

import asyncio
import logging
import math
import time
from collections.abc import Awaitable
from typing import Any, NamedTuple

import aiokafka.conn
from aiokafka.conn import AIOKafkaConnection, CloseReason, OAuthAuthenticator
from aiokafka.errors import SaslAuthenticationFailed
from aiokafka.protocol.admin import SaslAuthenticateRequest, SaslHandShakeRequest

from streamapp.kafka.tokens.provider import TokenProvider

log = logging.getLogger(__name__)

_SHARE_OF_SESSION = 0.8
# A broker takes a second sign-in within a second for a fault.
_SHORTEST_SESSION = 1
_MAX_REASON = 300


def use_sasl_connections() -> None:
    """Makes `create_conn`, and so every aiokafka client, open a SaslConnection. They have no argument for that."""
    aiokafka.conn.AIOKafkaConnection = SaslConnection


def token_refusal(host: str, port: int, provider: TokenProvider, reason: str) -> str:
    """The message for a token that a broker has refused."""
    source = provider.source
    return f"the broker at {host}:{port} refused the token from {source.name}: {reason}. {source.advice}"


class _Held(NamedTuple):
    """A request that waits for a sign-in. `sent` gets what `send` returns for it."""

    request: Any
    expect_response: bool
    sent: asyncio.Future[Awaitable[Any]]


class SaslConnection(AIOKafkaConnection):  # type: ignore[misc]
    """Signs in again before the first request that comes late in a session. Requests keep their order."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._renew_at = math.inf
        self._renewal: asyncio.Task[None] | None = None
        self._held: list[_Held] = []
        self._exchange: _TokenExchange | None = None

    def authenticator_oauth(self) -> Any:
        return self._exchange or super().authenticator_oauth()

    def send(self, request: Any, expect_response: bool = True) -> Any:
        if isinstance(request, SaslAuthenticateRequest):
            return self._note_session(super().send(request))
        must_wait = self._renewal is not None or time.monotonic() >= self._renew_at
        if not must_wait or isinstance(request, SaslHandShakeRequest) or not self.connected():
            return super().send(request, expect_response)
        # A broker allows no other request in the middle of a sign-in.
        held = _Held(request, expect_response, self._loop.create_future())
        self._held.append(held)
        self._renewal = self._renewal or asyncio.create_task(self._renew())
        return _response_to(held)

    async def _do_sasl_handshake(self) -> None:
        provider = self._sasl_oauth_token_provider
        if not isinstance(provider, TokenProvider):
            await super()._do_sasl_handshake()
            return
        token = await provider.token()
        self._exchange = _TokenExchange(token, provider)
        try:
            await super()._do_sasl_handshake()
        except SaslAuthenticationFailed as error:
            reason = str(error.args[0] or "it gives no reason").replace(token, "…")[:_MAX_REASON]
            provider.note_refusal(token)
            if provider.was_accepted:
                log.warning("%s", token_refusal(self.host, self.port, provider, reason), extra={"recurring": True})
            raise SaslAuthenticationFailed(reason) from None
        provider.was_accepted = True

    async def _note_session(self, answer: Awaitable[Any]) -> Any:
        response = await answer
        seconds = getattr(response, "session_lifetime_ms", 0) / 1000 or math.inf
        self._renew_at = time.monotonic() + max(_SHORTEST_SESSION, _SHARE_OF_SESSION * seconds)
        return response

    async def _renew(self) -> None:
        try:
            await self._do_sasl_handshake()
        except Exception as error:
            # The held requests then fail as on any broken connection, and their senders open a new one.
            self.close(reason=CloseReason.CONNECTION_BROKEN, exc=error)
        finally:
            waiting, self._held, self._renewal = self._held, [], None
        for request, expect_response, sent in waiting:
            if not sent.cancelled():
                try:
                    sent.set_result(super().send(request, expect_response))
                except Exception as error:
                    sent.set_exception(error)


async def _response_to(held: _Held) -> Any:
    answer = await held.sent
    return await answer


class _TokenExchange(OAuthAuthenticator):  # type: ignore[misc]
    """The client's side of OAUTHBEARER. Raises SaslAuthenticationFailed, with the broker's reason, for a challenge."""

    def __init__(self, token: str, provider: TokenProvider) -> None:
        super().__init__(sasl_oauth_token_provider=provider)
        self._token = token
        self._was_sent = False

    async def step(self, payload: bytes | None) -> tuple[bytes, bool] | None:
        """Our next message, or None when done. The broker's `payload` is empty if it has taken the token."""
        if not self._was_sent:
            self._was_sent = True
            return self._build_oauth_client_request(self._token, self._token_extensions()).encode(), True
        if payload:
            raise SaslAuthenticationFailed(payload.decode(errors="replace"))
        return None
