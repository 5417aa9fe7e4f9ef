"""Tokens from a file that another program keeps fresh."""

import time
from datetime import UTC, datetime

from goalrec import InputError, Limits
from streamapp.kafka.tokens.source import Token, TokenDeniedError, is_token, stated_expiry


class TokenFile:
    """A file that holds one token. It is read anew whenever a connection signs in."""

    advice = "Check what writes --oauth-token-file, and any --sasl-extension"

    def __init__(self, path: str) -> None:
        self.name = path

    def fetch(self) -> Token:
        from goalrec.reading.text import Document

        text = "\n".join(line for _, line in Document.read(self.name, Limits()).lines()).strip()
        if not is_token(text):
            found = "other text" if text else "nothing"
            raise InputError(f"{self.name}: expected one line with the bare token, found {found}")
        now, expiry = time.time(), stated_expiry(text)
        if expiry <= now:
            when = f"{datetime.fromtimestamp(expiry, UTC):%Y-%m-%d %H:%M:%S} UTC"
            raise TokenDeniedError(f"the token in {self.name} expired at {when}. Write a new one there")
        return Token(text, renew_at=now, expires_at=expiry)
