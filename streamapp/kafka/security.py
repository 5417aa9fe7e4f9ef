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
from streamapp.settings import Security

_PROBE_TIMEOUT = 4


class RefusedError(ServiceError):
    """A broker answers, and will not have us. Trying again would not help."""


def client_options(security: Security) -> dict[str, Any]:
    """The arguments that make an aiokafka client connect with these settings."""
    return {
        "security_protocol": security.protocol.upper(),
        "ssl_context": _context(security) if security.protocol.endswith("ssl") else None,
        "sasl_mechanism": security.sasl_mechanism,
        "sasl_plain_username": security.sasl_username,
        "sasl_plain_password": security.sasl_password,
    }


async def diagnose(brokers: str, security: Security) -> str:
    """Finds out why a client could not start, by connecting once more: aiokafka reports every failure alike.

    Raises RefusedError for a cause that is certain and lasting. Otherwise it returns a hint, or nothing.
    """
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
    except errors.SaslAuthenticationFailed:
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
def _context(security: Security) -> ssl.SSLContext:
    """The TLS context. With no --ssl-ca, the system's authorities are trusted. Host names are always checked."""
    try:
        context = ssl.create_default_context(cafile=security.ssl_ca)
    except OSError as error:
        raise InputError(f"{security.ssl_ca}: {_cause(error, 'it holds no PEM certificate')}") from None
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
