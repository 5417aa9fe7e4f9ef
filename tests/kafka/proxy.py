"""A TCP proxy on loopback that knows Kafka's framing, so that a network fault can be aimed at one request."""

import asyncio
import socket
import struct
import threading
from collections import Counter
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from enum import IntEnum
from functools import partial
from typing import NamedTuple

from streamapp.system.ports import LOOPBACK

_HEADER = struct.Struct(">ihhi")  # Size, API key, version, correlation id.
_GONE = (OSError, asyncio.IncompleteReadError)


class Api(IntEnum):
    """The API keys of the requests that faults are aimed at."""

    PRODUCE = 0
    FETCH = 1
    LIST_OFFSETS = 2
    METADATA = 3
    FIND_COORDINATOR = 10
    JOIN_GROUP = 11
    HEARTBEAT = 12
    SYNC_GROUP = 14
    INIT_PRODUCER_ID = 22
    ADD_PARTITIONS_TO_TXN = 24
    ADD_OFFSETS_TO_TXN = 25
    END_TXN = 26
    TXN_OFFSET_COMMIT = 28


class Aim(NamedTuple):
    """Which requests a fault is for: those of one API, or of any, that name this topic, group or transactional id."""

    api: Api | None = None
    naming: str = ""

    def hits(self, frame):
        return self.api in (None, _HEADER.unpack_from(frame)[1]) and self.naming.encode() in frame


ANY = Aim()


class Trap:
    """A fault that waits for the first request that its aim hits. Leaving its `with` block disarms it."""

    def __init__(self, proxy, aim, spring):
        self.aim, self.spring, self.sprung = aim, spring, threading.Event()
        self.node = None
        """The broker that the request was for."""
        self.released, self.answer = Future(), Future()
        self._proxy = proxy

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._proxy.disarm(self)
        if not self.released.done():
            self.released.set_result(False)

    def wait(self, seconds=60):
        assert self.sprung.wait(seconds), f"no request came for {self.aim}"

    def deliver(self, seconds=30):
        """Hands the held request to its broker. Returns the answer's bytes, or None if the broker has hung up."""
        assert self.sprung.is_set()
        self.released.set_result(True)
        return self.answer.result(seconds)


class Proxy:
    """Listens on a port for each broker, on a thread of its own. `counts` tells what its faults have done."""

    def __init__(self, broker_ports):
        """`broker_ports` gives, by node, the port of a listener that is to advertise `ports[node]`."""
        self._broker_ports = broker_ports
        self._sockets = {node: socket.create_server((LOOPBACK, 0)) for node in broker_ports}
        self.ports = {node: server.getsockname()[1] for node, server in self._sockets.items()}
        self.address = ",".join(f"{LOOPBACK}:{port}" for port in self.ports.values())
        self.counts = Counter()
        self.requests = Counter()
        """How many have come, by API key."""
        self._traps, self._links, self._delay, self._swallowing = [], set(), None, False
        self._loop, self._ending = asyncio.new_event_loop(), Future()
        self._thread = threading.Thread(target=self._run, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._ending.set_result(None)
        self._thread.join()

    @contextmanager
    def delay(self, seconds, aim=ANY):
        """Within the block, each such request waits for `seconds()`, and so does what follows it on its connection."""
        self._delay = aim, seconds
        try:
            yield
        finally:
            self._delay = None

    def cut_before_answer(self, aim=ANY):
        """The broker carries the request out, and the client's connection is reset in place of the answer."""
        return self._arm(aim, self._cut_before_answer)

    def hold(self, aim=ANY, *, cut=False):
        """The request stays here until `deliver`, or else is lost. With `cut`, the client's connection is reset."""
        return self._arm(aim, partial(self._hold, cut=cut))

    @contextmanager
    def black_hole(self, aim=ANY, *, everything=True):
        """From this request on nothing passes either way, on any connection or only on its own, and none is closed.

        When the block ends, the connections that have lost something are reset.
        """

        async def swallow(trap, link, frame):
            self._swallowing = everything
            self._swallows(link, begin=True)
            trap.sprung.set()

        def end():
            self._swallowing = False
            for link in self._links:
                if link.is_deaf:
                    link.cut()

        try:
            with self._arm(aim, swallow) as trap:
                yield trap
        finally:
            self._call(end)

    def disarm(self, trap):
        self._call(lambda: trap in self._traps and self._traps.remove(trap))

    def _arm(self, aim, spring):
        trap = Trap(self, aim, spring)
        self._call(lambda: self._traps.append(trap))
        return trap

    def _call(self, function):
        async def call():
            function()

        asyncio.run_coroutine_threadsafe(call(), self._loop).result()

    def _run(self):
        async def serve():
            servers = [await asyncio.start_server(partial(self._relay, n), sock=s) for n, s in self._sockets.items()]
            await asyncio.wrap_future(self._ending)
            for server in servers:
                server.close()

        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(serve())

    async def _relay(self, node, from_client, to_client):
        try:
            from_broker, to_broker = await asyncio.open_connection(LOOPBACK, self._broker_ports[node])
        except OSError:
            to_client.transport.abort()
            return
        link = _Link(node, to_client, to_broker)
        self._links.add(link)
        answers = asyncio.create_task(self._pass_answers(link, from_broker))
        try:
            with suppress(*_GONE, asyncio.CancelledError):
                await self._pass_requests(link, from_client)
        finally:
            self._links.remove(link)
            to_client.close()
            to_broker.close()
            await asyncio.wait([answers])

    async def _pass_requests(self, link, from_client):
        while not link.is_cut:
            frame = await _read_frame(from_client)
            self.requests[_HEADER.unpack_from(frame)[1]] += 1
            if self._swallows(link):
                continue
            if trap := next((trap for trap in self._traps if trap.aim.hits(frame)), None):
                self._traps.remove(trap)
                trap.node = link.node
                await trap.spring(trap, link, frame)
                continue
            if (delay := self._delay) and delay[0].hits(frame):
                self.counts["requests delayed"] += 1
                await asyncio.sleep(delay[1]())
            link.to_broker.write(frame)

    async def _pass_answers(self, link, from_broker):
        with suppress(*_GONE):
            while True:
                frame = await _read_frame(from_broker)
                if link.awaited and frame[4:8] == link.awaited[0]:
                    link.awaited[1].set_result(frame)
                    link.awaited = None
                elif not (self._swallows(link) or link.to_client.is_closing()):
                    link.to_client.write(frame)
        link.broker_is_gone = True
        if link.awaited:
            link.awaited[1].set_result(None)
        if not link.is_deaf:
            link.to_client.close()

    def _swallows(self, link, begin=False):
        link.is_deaf |= begin or self._swallowing
        self.counts["frames swallowed"] += link.is_deaf
        return link.is_deaf

    async def _cut_before_answer(self, trap, link, frame):
        await link.ask(frame)
        link.cut()
        self.counts["cuts"] += 1
        trap.sprung.set()

    async def _hold(self, trap, link, frame, cut):
        if cut:
            link.cut()
            self.counts["cuts"] += 1
        trap.sprung.set()
        if not await asyncio.wrap_future(trap.released):
            link.cut()
            return
        answer = await link.ask(frame)
        if answer is not None:
            self.counts["late deliveries" if cut else "held deliveries"] += 1
            if not link.to_client.is_closing():
                link.to_client.write(answer)
        trap.answer.set_result(answer)


class _Link:
    """A client's connection, and the one to the broker that stands for it."""

    def __init__(self, node, to_client, to_broker):
        self.node, self.to_client, self.to_broker = node, to_client, to_broker
        self.is_cut = self.is_deaf = self.broker_is_gone = False
        self.awaited = None
        """The correlation id of the answer that is kept from the client, and the future that gets it."""

    def cut(self):
        """Resets the client's side. The broker's stays open while a request is held for it."""
        self.is_cut = True
        self.to_client.transport.abort()

    async def ask(self, frame):
        """Sends the request, and returns its answer without passing that on. None if the broker hangs up."""
        if self.broker_is_gone:
            return None
        answer = asyncio.get_running_loop().create_future()
        self.awaited = frame[8:12], answer
        self.to_broker.write(frame)
        return await asyncio.shield(answer)


async def _read_frame(reader):
    size = await reader.readexactly(4)
    return size + await reader.readexactly(int.from_bytes(size))
