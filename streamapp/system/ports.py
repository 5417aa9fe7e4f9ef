"""Ports on loopback."""

import socket

from streamapp.errors import ServiceError

LOOPBACK = "127.0.0.1"


def free_port() -> int:
    """A port on loopback that nothing listens on just now."""
    with socket.create_server((LOOPBACK, 0)) as server:
        return int(server.getsockname()[1])


def check_port_is_free(port: int, flag: str) -> None:
    """Raises a ServiceError that names the option `flag` if the port cannot be used."""
    try:
        socket.create_server((LOOPBACK, port)).close()
    except OSError as error:
        cause = (error.strerror or "").partition(" (")[0]
        raise ServiceError(f"cannot listen on {LOOPBACK}:{port}: {cause}. Choose another {flag}") from None
