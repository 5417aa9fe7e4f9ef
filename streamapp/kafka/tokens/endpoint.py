"""Tokens from an OAuth 2 token endpoint, for a client's id and secret (RFC 6749, section 4.4)."""

import asyncio
import base64
import math
import os
import ssl
import time
import urllib.request
from contextlib import suppress
from typing import Any
from urllib.parse import quote_plus, urlsplit

import aiohttp
import orjson

from goalrec import InputError
from streamapp.errors import ServiceError
from streamapp.kafka.tokens.source import MAX_TOKEN_BYTES, Token, TokenDeniedError, is_token, stated_expiry
from streamapp.settings import Security
from streamapp.system.secret_file import read_secret

_TIMEOUT = 7
_MAX_ANSWER_BYTES = 4 * MAX_TOKEN_BYTES
_RENEW_WITHOUT_EXPIRY = 300
_CHECK_URL = "Check --oauth-token-url"
_CHECK_CLIENT = "Check --oauth-client-id and the secret"
_ALLOW_GRANT = "Allow the client the grant client_credentials"
# Only these codes are ever quoted from an answer, since its free text may repeat the secret.
_REMEDIES = {
    "invalid_client": _CHECK_CLIENT,
    "invalid_grant": _CHECK_CLIENT,
    "access_denied": _CHECK_CLIENT,
    "unauthorized_client": f"{_CHECK_CLIENT}. {_ALLOW_GRANT}",
    "unsupported_grant_type": _ALLOW_GRANT,
    "invalid_scope": "Check --oauth-scope",
    "invalid_request": f"{_CHECK_URL} and --oauth-scope",
}


class TokenEndpoint:
    """The token endpoint of an identity provider."""

    advice = "Check --oauth-scope, any --sasl-extension, and the issuer and audience that the broker expects"

    def __init__(self, security: Security, tls: ssl.SSLContext) -> None:
        self._security, self._tls = security, tls
        self._secret = security.oauth_client_secret
        self._url = urlsplit(security.oauth_token_url or "")
        self.name = f"the endpoint {self._url.scheme}://{self._url.netloc}{self._url.path}"

    def fetch(self) -> Token:
        self._reread_secret()
        asked_at = time.time()
        try:
            status, body = asyncio.run(self._ask())
        except aiohttp.ClientConnectorCertificateError as error:
            cause = getattr(error.certificate_error, "verify_message", "it is not valid")
            remedy = "Give its authority's certificate as --oauth-ca, and use a name that it was issued for"
            raise TokenDeniedError(f"the certificate of {self.name} is not trusted: {cause}. {remedy}") from None
        except (aiohttp.ClientError, OSError) as error:
            raise ServiceError(f"{self.name} gives no token: {_cause(error)}. {_CHECK_URL}") from None
        answer = _json_object(body)
        if status != 200:
            raise self._failure(status, str(answer.get("error")))
        return self._token(answer, asked_at)

    def _reread_secret(self) -> None:
        """Takes up a secret that was rotated. The last one stays if its file is being replaced, or was a pipe."""
        path = self._security.oauth_client_secret_file
        if path is not None and os.path.isfile(path):
            with suppress(InputError):
                self._secret = read_secret(path)

    async def _ask(self) -> tuple[int, bytes]:
        security = self._security
        client = ":".join(quote_plus(part or "") for part in (security.oauth_client_id, self._secret))
        scope = {"scope": security.oauth_scope} if security.oauth_scope else {}
        async with (
            asyncio.timeout(_TIMEOUT),
            aiohttp.ClientSession() as session,
            session.post(
                self._url.geturl(),
                data={"grant_type": "client_credentials", **scope},
                headers={"Authorization": f"Basic {base64.b64encode(client.encode()).decode()}"},
                allow_redirects=False,
                proxy=self._proxy(),
                ssl=self._tls,
            ) as response,
        ):
            body = b""
            while len(body) < _MAX_ANSWER_BYTES and (more := await response.content.read(_MAX_ANSWER_BYTES)):
                body += more
            return response.status, body

    def _proxy(self) -> str | None:
        """The proxy that https_proxy and no_proxy choose. Plain http never takes one, which would see the secret."""
        if self._url.scheme != "https" or urllib.request.proxy_bypass(self._url.netloc):
            return None
        proxy = urllib.request.getproxies().get("https")
        return proxy if proxy is None or "://" in proxy else f"http://{proxy}"

    def _failure(self, status: int, code: str) -> ServiceError:
        if status >= 500 or status in (408, 429):
            return ServiceError(f"{self.name} gives no token: it answers HTTP {status}")
        if 300 <= status < 400:
            cause = f"redirects (HTTP {status}), and the secret is sent nowhere else"
            return TokenDeniedError(f"{self.name} {cause}. Give the final address as --oauth-token-url")
        remedy = _REMEDIES.get(code, _CHECK_CLIENT if status in (401, 403) else _CHECK_URL)
        reason = f"HTTP {status}, {code}" if code in _REMEDIES else f"HTTP {status}"
        client = self._security.oauth_client_id
        return TokenDeniedError(f"{self.name} refused a token to client '{client}' ({reason}). {remedy}")

    def _token(self, answer: dict[str, Any], asked_at: float) -> Token:
        value = answer.get("access_token")
        if not isinstance(value, str) or not is_token(value):
            raise TokenDeniedError(f"{self.name} did not answer with a bearer token as access_token. {_CHECK_URL}")
        try:
            # Preferred to the token's own claim, since it holds even if our clock is wrong.
            expiry = asked_at + float(answer["expires_in"])
        except (KeyError, TypeError, ValueError):
            expiry = stated_expiry(value)
        if not math.isfinite(expiry):
            return Token(value, renew_at=asked_at + _RENEW_WITHOUT_EXPIRY, expires_at=math.inf)
        if expiry <= time.time():
            raise ServiceError(f"{self.name} gave a token that has already expired. Check its clock and ours")
        return Token(value, renew_at=(asked_at + expiry) / 2, expires_at=expiry)


def _json_object(body: bytes) -> dict[str, Any]:
    try:
        parsed = orjson.loads(body)
    except ValueError:
        return {}
    return parsed if isinstance(parsed, dict) else {}


def _cause(error: Exception) -> str:
    """In our own words: aiohttp's may quote the answer, or a proxy's password."""
    if isinstance(error, TimeoutError):
        return f"no answer within {_TIMEOUT} s"
    if isinstance(error, aiohttp.ClientSSLError):
        return "the TLS handshake failed"
    if isinstance(error, aiohttp.ClientHttpProxyError):
        return f"the proxy answers HTTP {error.status}"
    if isinstance(error, aiohttp.ClientConnectorError):
        reason = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
        return f"cannot connect to {error.host}:{error.port} ({reason or 'no address answers'})"
    return f"the exchange broke off ({type(error).__name__})"
