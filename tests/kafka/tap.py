"""A loopback relay in front of a broker's listener, which keeps what clients send."""

import select
import socket
import socketserver
import threading
from contextlib import contextmanager, suppress
from types import SimpleNamespace


@contextmanager
def tapped(broker):
    """Yields the relay's `address`, and the bytes `sent` so far. Only a client's first connection comes this way."""
    host, port = broker.split(":")
    tap = SimpleNamespace(sent=bytearray())

    class Relay(socketserver.BaseRequestHandler):
        def handle(self):
            with suppress(OSError), socket.create_connection((host, int(port))) as upstream:
                other = {self.request: upstream, upstream: self.request}
                while (ready := select.select(other, [], [], 60)[0]) and (data := ready[0].recv(2**16)):
                    if ready[0] is self.request:
                        tap.sent += data
                    other[ready[0]].sendall(data)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Relay) as server:
        tap.address = f"127.0.0.1:{server.server_address[1]}"
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield tap
        finally:
            server.shutdown()
