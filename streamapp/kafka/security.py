"""TLS and SASL: the options for aiokafka's clients, and the reason why a broker turned one away."""

import asyncio
import ssl
from functools import cache
from typing import Any

from aiokafka import errors
from aiokafka.conn import collect_hosts, create_conn
from aiokafka.protocol.metadata import MetadataRequest

from goalrec import InputError
from streamapp.errors import ServiceError
from streamapp.kafka.sasl_connection import token_refusal, use_sasl_connections
from streamapp.kafka.tokens.file import TokenFile
from streamapp.kafka.tokens.msk import MskSigner
from streamapp.kafka.tokens.provider import NoTokenError, TokenProvider
from streamapp.kafka.tokens.source import TokenDeniedError, TokenSource
from streamapp.settings import Security

_PROBE_TIMEOUT = 4


class RefusedError(ServiceError):
    """A broker answers, and will not have us. Trying again would not help."""


def client_options(security: Security) -> dict[str, Any]:
    """The arguments that make an aiokafka client, or its `create_conn`, connect with these settings."""
    if security.protocol.startswith("sasl"):
        use_sasl_connections()
    return {
        "security_protocol": security.protocol.upper(),
        "ssl_context": _context(security) if security.protocol.endswith("ssl") else None,
        "sasl_mechanism": security.sasl_mechanism,
        "sasl_plain_username": security.sasl_username,
        "sasl_plain_password": security.sasl_password,
        "sasl_oauth_token_provider": _token_provider(security),
    }


async def diagnose(brokers: str, security: Security) -> str:
    """Finds out why a client could not start, by connecting once more: aiokafka reports every failure alike.

    Raises RefusedError or InputError for a cause that is certain and lasting. Otherwise it returns a hint, or nothing.
    No trouble with tokens counts as lasting once a broker has taken one: files, secrets and signing keys get replaced.
    """
    if provider := _token_provider(security):
        try:
            await provider.token()
        except NoTokenError as error:
            if provider.was_accepted or not isinstance(error.cause, InputError | TokenDeniedError):
                return f"We have no token to sign in with: {error.cause}"
            raise (InputError if isinstance(error.cause, InputError) else RefusedError)(str(error.cause)) from None
    hints = await asyncio.gather(*(_probe(host, port, security) for host, port, _ in collect_hosts(brokers.split(","))))
    return max(hints)


async def _probe(host: str, port: int, security: Security) -> str:
    where, user = f"the broker at {host}:{port}", security.sasl_username
    try:
        async with asyncio.timeout(_PROBE_TIMEOUT):
            connection = await create_conn(host, port, **client_options(security))
            try:
                await connection.send(MetadataRequest([]))
            finally:
                connection.close()
    except NoTokenError:
        pass  # It has expired just now. The next diagnosis will say why there is no other.
    except errors.SaslAuthenticationFailed as error:
        if provider := _token_provider(security):
            refusal = token_refusal(host, port, provider, error.args[0])
            if provider.was_accepted:
                return f"We cannot sign in: {refusal}"
            raise RefusedError(refusal) from None
        cause = f"refused the password of user '{user}' under {security.sasl_mechanism}"
        raise RefusedError(f"{where} {cause}. Check --sasl-username, the password and --sasl-mechanism") from None
    except errors.UnsupportedSaslMechanismError:
        raise RefusedError(f"{where} does not offer {security.sasl_mechanism}. Check --sasl-mechanism") from None
    except errors.IllegalSaslStateError:
        raise RefusedError(f"{where} does not use SASL on this port. Check --security-protocol") from None
    except ssl.SSLCertVerificationError as error:
        remedy = "Give its authority's certificate as --ssl-ca, and use a name in --brokers that it was issued for"
        raise RefusedError(f"the certificate of {where} is not trusted: {error.verify_message}. {remedy}") from None
    except (errors.KafkaError, ssl.SSLError, ConnectionResetError) as error:
        alert = str(getattr(error.__cause__ or error, "reason", None) or "")
        if "ALERT" in alert and any(word in alert for word in ("CERTIFICATE", "UNKNOWN_CA")):
            remedy = "Give --ssl-cert and --ssl-key from an authority that it trusts"
            raise RefusedError(f"{where} wants another client certificate ({alert.lower()}). {remedy}") from None
        # A proxy in front of a broker that is still starting looks the same.
        return f"It hangs up, as one does that expects other than --security-protocol {security.protocol}"
    except (OSError, ValueError):
        pass
    return ""


@cache
def _token_provider(security: Security) -> TokenProvider | None:
    """The one provider that all clients with these settings share, or None if they use no tokens."""
    source: TokenSource
    if security.oauth_token_url:
        from streamapp.kafka.tokens.endpoint import TokenEndpoint  # It imports aiohttp, which is slow to load.

        source = TokenEndpoint(security, _trusting(security.oauth_ca))
    elif security.oauth_token_file:
        source = TokenFile(security.oauth_token_file)
    elif security.msk_iam_region:
        source = MskSigner(security.msk_iam_region)
    else:
        return None
    return TokenProvider(source, security.extensions)


def _trusting(authorities: str | None) -> ssl.SSLContext:
    """A TLS context that trusts the authorities in this file, or else the system's. Host names are always checked."""
    try:
        return ssl.create_default_context(cafile=authorities)
    except OSError as error:
        raise InputError(f"{authorities}: {_cause(error, 'it holds no PEM certificate')}") from None


@cache
def _context(security: Security) -> ssl.SSLContext:
    """The TLS context for the brokers."""
    context = _trusting(security.ssl_ca)
    if security.ssl_cert is not None:
        try:
            # Never None, or OpenSSL would ask for the password on the terminal.
            context.load_cert_chain(security.ssl_cert, security.ssl_key, security.ssl_key_password or "")
        except OSError as error:
            files = " and ".join(filter(None, (security.ssl_cert, security.ssl_key)))
            cause = "not a PEM certificate and its key, or the key's password is wrong or missing"
            raise InputError(f"{files}: {_cause(error, cause)}") from None
    return context


def _cause(error: OSError, if_readable: str) -> str:
    return if_readable if isinstance(error, ssl.SSLError) else f"cannot read it: {error.strerror}"
