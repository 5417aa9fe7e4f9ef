"""What a token is, and what its sources have in common."""

import base64
import math
import re
from dataclasses import dataclass, field
from typing import Protocol

import orjson

from streamapp.errors import ServiceError

MAX_TOKEN_BYTES = 2**16
# The characters that RFC 6750 allows in a bearer token.
_BEARER_TOKEN = re.compile(r"[A-Za-z0-9._~+/-]+=*")
_YEAR_10000 = 253_402_300_800


@dataclass(frozen=True)
class Token:
    """A bearer token. Times are seconds since 1970."""

    value: str = field(repr=False)
    renew_at: float
    """From then on, the source is asked for another."""
    expires_at: float
    """From then on it is of no use, even if there is no other. Infinite if that is not known."""


class TokenDeniedError(ServiceError):
    """A source has no token for us, and will have none until someone changes something."""


class TokenSource(Protocol):
    """Where tokens come from."""

    name: str
    """Completes the words 'the token from'."""
    advice: str
    """What to check if a broker refuses such a token."""

    def fetch(self) -> Token:
        """Gets a token. It may block.

        Raises InputError or TokenDeniedError for a cause that lasts, and ServiceError for one that may pass.
        No message holds a secret or a token.
        """


def is_token(text: str) -> bool:
    """Whether the text can be sent to a broker as a token."""
    return len(text) <= MAX_TOKEN_BYTES and _BEARER_TOKEN.fullmatch(text) is not None


def stated_expiry(token: str) -> float:
    """The `exp` claim of a JSON Web Token, or infinity for any other token. The signature is the broker's to check."""
    try:
        _, claims, _ = token.split(".")
        expiry = float(orjson.loads(base64.urlsafe_b64decode(claims + "=="))["exp"])
    except (ValueError, KeyError, TypeError):
        return math.inf
    return expiry if 0 <= expiry < _YEAR_10000 else math.inf
