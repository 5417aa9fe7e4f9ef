"""Who may see the dashboard: on loopback whoever names it by a loopback name, and otherwise whoever has the token."""

import hashlib
import hmac
import ipaddress
import re
from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from goalrec import InputError

STATIC = Path(__file__).with_name("static")
MIN_TOKEN_LENGTH = 16

_COOKIE = "goalstream"
_HOST = re.compile(r"(?:\[(?P<literal>[^\]]+)\]|(?P<name>[^:]+))(?::\d+)?")
_OPEN_PATHS = ("/static/style.css", "/static/icon.svg")


def is_loopback(host: str) -> bool:
    """Whether a host's name or address means this machine alone."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def check_address(host: str, token: str | None) -> None:
    """Raises InputError unless it is safe to listen on this host with this token."""
    if token is None and not is_loopback(host):
        raise InputError(f"--host {host} lets other machines in, so it needs a token. Set GOALSTREAM_TOKEN or --token")
    if token is not None and len(token) < MIN_TOKEN_LENGTH:
        raise InputError(f"the token is too easy to guess. Use at least {MIN_TOKEN_LENGTH} characters")


def guard(token: str | None) -> Middleware:
    """The middleware that lets in only those who may see the dashboard."""

    @web.middleware
    async def by_host(request: web.Request, handler: Handler) -> web.StreamResponse:
        # Another site can point a name of its own at 127.0.0.1, and would then be allowed to read our answers.
        host = _HOST.fullmatch(request.headers.get("Host", ""))
        if host is None or not is_loopback(host["literal"] or host["name"]):
            error = "this Host is not a loopback name. To serve under another name, start the dashboard with a token"
            return web.json_response({"error": error}, status=403)
        return await handler(request)

    @web.middleware
    async def by_token(request: web.Request, handler: Handler) -> web.StreamResponse:
        scheme, _, bearer = request.headers.get("Authorization", "").partition(" ")
        offered = _digest(bearer) if scheme.lower() == "bearer" else request.cookies.get(_COOKIE, "")
        if request.path in _OPEN_PATHS or (request.method != "POST" and is_right(offered)):
            return await handler(request)
        if request.path.startswith("/api/"):
            error = {"error": "send the token as 'Authorization: Bearer TOKEN'"}
            return web.json_response(error, status=401, headers={"WWW-Authenticate": "Bearer"})

        # The form is posted to the page that was asked for, so the token is never part of an address.
        page = (STATIC / "sign-in.html").read_text(encoding="utf-8")
        if request.method == "POST":
            if is_right(_digest(await _posted_token(request))):
                response = web.Response(status=303, headers={"Location": "/" + request.raw_path.lstrip("/\\")})
                response.set_cookie(_COOKIE, expected, httponly=True, samesite="Lax", secure=request.secure)
                return response
            page = page.replace(" hidden>", ">")
        return web.Response(status=401, text=page, content_type="text/html", headers={"WWW-Authenticate": "Bearer"})

    def is_right(digest: str) -> bool:
        return digest.isascii() and hmac.compare_digest(digest, expected)

    expected = _digest(token or "")
    return by_host if token is None else by_token


async def _posted_token(request: web.Request) -> str:
    try:
        return str((await request.post()).get("token", ""))
    except (ValueError, LookupError):
        return ""


def _digest(token: str) -> str:
    return hashlib.sha256(b"goalstream dashboard " + token.encode(errors="replace")).hexdigest()
