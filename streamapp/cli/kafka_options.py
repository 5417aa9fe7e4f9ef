"""The options that say where Kafka is, and how to be let in."""

import re

import click

from streamapp.cli.decorators import POSITIVE, SECONDS, Decorator, gathered, option, together
from streamapp.cli.secrets import secret_option
from streamapp.settings import DEFAULT_PARTITIONS, Security, Settings

_ADDRESS = re.compile(r"(?:[\w.-]+|\[[0-9a-fA-F:.]+\])(?::(\d{1,5}))?")


def _brokers(ctx: click.Context, param: click.Parameter, value: str) -> str:
    addresses = [re.sub(r"(?i)^(kafka|plaintext)://", "", address.strip()) for address in value.split(",")]
    for address in addresses:
        match = _ADDRESS.fullmatch(address)
        if match is None or not 0 < int(match[1] or 9092) < 65536:
            raise click.BadParameter(f"expected HOST:PORT, separated by commas, and found {address!r}")
    return ",".join(addresses)


def _prefix(ctx: click.Context, param: click.Parameter, value: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9._-]{1,200}", value):
        raise click.BadParameter("a topic's name takes only ASCII letters, digits, '.', '_' and '-'")
    return value


_security_options = together(
    option(
        "--security-protocol",
        type=click.Choice(["plaintext", "ssl", "sasl_plaintext", "sasl_ssl"], case_sensitive=False),
        help="[default: sasl_ssl with a user name or OAUTHBEARER, ssl with another --ssl option, else plaintext]",
    ),
    option("--ssl-ca", metavar="FILE", help="The authorities to trust, as PEM.  [default: the system's]"),
    option("--ssl-cert", metavar="FILE", help="Our certificate, for mutual TLS."),
    option("--ssl-key", metavar="FILE", help="Its key, unless that is in the same file."),
    secret_option("--ssl-key-password", "The key's password."),
    option(
        "--sasl-mechanism",
        type=click.Choice(["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER"], case_sensitive=False),
        default=Security.sasl_mechanism,
    ),
    option("--sasl-username", metavar="NAME"),
    secret_option("--sasl-password", "The user's password."),
    option(
        "--sasl-extension",
        "sasl_extensions",
        metavar="NAME=VALUE",
        multiple=True,
        help="Sent with the token, such as logicalCluster=lkc-123. Repeat it for several.",
    ),
    option("--oauth-token-url", metavar="URL", help="For OAUTHBEARER: get tokens there, with client credentials."),
    option("--oauth-client-id", metavar="ID"),
    secret_option("--oauth-client-secret", "The client's secret.", with_path=True),
    option("--oauth-scope", metavar="SCOPES", help="The scopes to ask for, separated by spaces."),
    option("--oauth-ca", metavar="FILE", help="The authorities to trust for that URL.  [default: the system's]"),
    option("--oauth-token-file", metavar="FILE", help="For OAUTHBEARER: read the token there, anew at each sign-in."),
    option("--msk-iam-region", metavar="REGION", help="For OAUTHBEARER: sign tokens for Amazon MSK in this region."),
    gathered("security", Security),
)
topic_options = together(
    option("--partitions", type=POSITIVE, help=f"Partitions of new topics.  [default: {DEFAULT_PARTITIONS}]"),
    option("--replication", type=POSITIVE, help="Replicas of new topics.  [default: 3, or all brokers if fewer]"),
)


def kafka_options(wait: float | None = Settings.wait) -> Decorator:
    """The options of every command that talks to Kafka. `wait` is None for one that waits for ever."""
    waiting = option("--wait", type=SECONDS, default=wait, help="Seconds to wait for a broker.")
    return together(
        option("--brokers", default=Settings.brokers, callback=_brokers, help="HOST:PORT, separated by commas."),
        option("--prefix", default=Settings.prefix, callback=_prefix, help="The start of every topic's name."),
        *([] if wait is None else [waiting]),
        _security_options,
        gathered("settings", Settings),
    )
