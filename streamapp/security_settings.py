"""The settings for TLS and SASL, and which of them go together."""

import ipaddress
import re
from dataclasses import dataclass, field
from urllib.parse import urlsplit

from goalrec import InputError


@dataclass(frozen=True, kw_only=True)
class Security:
    """How to be let in by the brokers: TLS and SASL."""

    security_protocol: str | None = None
    ssl_ca: str | None = None
    ssl_cert: str | None = None
    ssl_key: str | None = None
    ssl_key_password: str | None = field(default=None, repr=False)
    sasl_mechanism: str = "PLAIN"
    sasl_username: str | None = None
    sasl_password: str | None = field(default=None, repr=False)
    sasl_extensions: tuple[str, ...] = ()
    """Each is NAME=VALUE."""
    oauth_token_url: str | None = None
    oauth_client_id: str | None = None
    oauth_client_secret: str | None = field(default=None, repr=False)
    oauth_client_secret_file: str | None = None
    """The file that the secret came from, if any."""
    oauth_scope: str | None = None
    oauth_ca: str | None = None
    oauth_token_file: str | None = None
    msk_iam_region: str | None = None

    def __post_init__(self) -> None:
        """Refuses a setting that would have no effect, since whoever gave it believes in it."""
        protocol, credentials = self.protocol, (self.sasl_username, self.sasl_password)
        self._check_token_settings()
        if protocol.startswith("sasl") and not self.uses_tokens and not all(credentials):
            raise InputError("SASL needs --sasl-username, and --sasl-password or --sasl-password-file")
        if not protocol.startswith("sasl") and any(credentials):
            raise InputError(f"--security-protocol {protocol} would not use the SASL user. Choose sasl_ssl")
        if not protocol.startswith("sasl") and self.uses_tokens:
            raise InputError(f"--security-protocol {protocol} would not use the token. Choose sasl_ssl")
        if not protocol.endswith("ssl") and (self.ssl_ca or self.ssl_cert):
            raise InputError(f"--security-protocol {protocol} would not use the certificates. Choose ssl or sasl_ssl")
        if self.ssl_key and not self.ssl_cert:
            raise InputError("--ssl-key needs --ssl-cert")

    @property
    def protocol(self) -> str:
        """The protocol in use. A password or token is sent unencrypted only if that was asked for by name."""
        if self.security_protocol is not None:
            return self.security_protocol
        if self.sasl_username or self.sasl_password or self.uses_tokens:
            return "sasl_ssl"
        return "ssl" if self.ssl_ca or self.ssl_cert else "plaintext"

    @property
    def uses_tokens(self) -> bool:
        return self.sasl_mechanism == "OAUTHBEARER"

    @property
    def extensions(self) -> dict[str, str]:
        """The SASL extensions by name."""
        return {name: value for name, _, value in (pair.partition("=") for pair in self.sasl_extensions)}

    def _check_token_settings(self) -> None:
        sources = _given(self, "oauth_token_url", "oauth_token_file", "msk_iam_region")
        for_endpoint = _given(self, "oauth_client_id", "oauth_client_secret", "oauth_scope", "oauth_ca")
        if not self.uses_tokens:
            if unused := sources + for_endpoint + ["--sasl-extension"] * bool(self.sasl_extensions):
                raise InputError(f"{unused[0]} needs --sasl-mechanism OAUTHBEARER")
            return
        if unused := _given(self, "sasl_username", "sasl_password"):
            raise InputError(f"OAUTHBEARER would not use {unused[0]}: the token says who we are")
        if len(sources) != 1:
            found = " and ".join(sources) or "none"
            choices = "--oauth-token-url, --oauth-token-file and --msk-iam-region"
            raise InputError(f"OAUTHBEARER needs one of {choices}, and found {found}")
        if self.oauth_token_url:
            _check_token_url(self.oauth_token_url, self.oauth_ca)
            if not (self.oauth_client_id and self.oauth_client_secret):
                secret = "--oauth-client-secret or --oauth-client-secret-file"
                raise InputError(f"--oauth-token-url needs --oauth-client-id, and {secret}")
        elif for_endpoint:
            raise InputError(f"{sources[0]} would not use {for_endpoint[0]}, which is for --oauth-token-url")
        if self.msk_iam_region and not re.fullmatch(r"[a-z]+(-[a-z]+)+-[0-9]+", self.msk_iam_region):
            raise InputError(f"--msk-iam-region: expected a region such as eu-west-1, found {self.msk_iam_region!r}")
        if self.msk_iam_region and self.sasl_extensions:
            raise InputError("--msk-iam-region would not use --sasl-extension")
        _check_extensions(self.sasl_extensions)


def _given(security: Security, *names: str) -> list[str]:
    """The flags of those of these settings that have a value."""
    return [f"--{name.replace('_', '-')}" for name in names if getattr(security, name)]


def _check_token_url(text: str, authorities: str | None) -> None:
    """Refuses an address at which others could read the client's secret. It is not quoted, as it may hold one."""
    try:
        url = urlsplit(text)
        is_valid = url.scheme in ("http", "https") and url.hostname and url.port != 0 and not re.search(r"[\s\\]", text)
    except ValueError:
        is_valid = False
    if not is_valid:
        raise InputError("--oauth-token-url: expected an address such as https://HOST/PATH")
    if "@" in url.netloc:
        raise InputError("--oauth-token-url: give the user and password as --oauth-client-id and --oauth-client-secret")
    if url.scheme == "http" and not _is_loopback(url.hostname or ""):
        raise InputError("--oauth-token-url: http would send the secret unencrypted. Use https, or a loopback address")
    if url.scheme == "http" and authorities:
        raise InputError("an http address would not use --oauth-ca. Use https in --oauth-token-url")


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _check_extensions(pairs: tuple[str, ...]) -> None:
    """Refuses what RFC 7628 does not allow, which a broker would report as a fault of the whole message."""
    names = [pair.partition("=")[0] for pair in pairs]
    for number, (name, pair) in enumerate(zip(names, pairs, strict=True), 1):
        if not re.fullmatch(r"[A-Za-z]+=[ -~]+", pair) or name == "auth":
            expected = "NAME=VALUE, with a name of letters other than 'auth', and a value of printable ASCII"
            raise InputError(f"--sasl-extension number {number}: expected {expected}")
        if names.count(name) > 1:
            raise InputError(f"--sasl-extension: {name} is given twice")
