"""Producing observations from a trace."""

import asyncio
import queue
import threading
from collections import deque
from collections.abc import AsyncIterator, Iterable, Iterator

import orjson
from aiokafka.errors import KafkaError

from goalrec import InputError
from goalrec.reading.trace import TraceLine
from streamapp.kafka import clients
from streamapp.kafka.topics import Topic, check_policies, require_topic
from streamapp.kafka.writing import BATCH_OVERHEAD, refused
from streamapp.settings import Settings

Encoded = tuple[bytes, bytes]


async def send(
    settings: Settings, trace: Iterable[TraceLine], model: str | None, agent: str | None, *, live: bool
) -> int:
    """Produces a trace's observations, and returns how many the broker acknowledged.

    A `live` trace is sent as it arrives. Any other is checked whole first, so a bad line sends nothing.
    """
    if not live:
        trace = list(trace)  # So that a fault in the file shows even with no broker.
    async with clients.admin(settings) as admin:
        topic = await require_topic(admin, settings.observations_topic)
    check_policies(settings, topic)
    records: Iterable[Encoded] = (_encode(line, model, agent, topic) for line in trace)
    if not live:
        records = list(records)

    sent = 0
    pending = deque[asyncio.Future[object]]()
    options = {"max_request_size": topic.max_bytes, "max_batch_size": min(65536, topic.max_bytes // 2)}
    async with clients.producer(settings, **options) as producer:
        try:
            try:
                async for key, value in _from_thread(iter(records)):
                    pending.append(await producer.send(topic.name, value, key))
                    sent += 1
                    while pending and pending[0].done():
                        pending.popleft().result()
            finally:
                await asyncio.wait_for(asyncio.gather(*pending), clients.REQUEST_TIMEOUT)
        except InputError as error:
            raise InputError(f"{error}. The {sent} observation(s) before this line were sent") from None
        except (KafkaError, TimeoutError) as error:
            raise refused(topic.name, error) from None
    return sent


def _encode(line: TraceLine, model: str | None, agent: str | None, topic: Topic) -> Encoded:
    key = line.agent or agent
    if not key:
        raise InputError(f'{line.place}: no agent. Give --agent, or an "agent" field in the line')
    model = line.message.get("model") or model
    if not model or not isinstance(model, str):
        raise InputError(f'{line.place}: no model. Give --model, or a "model" field in the line')
    try:
        record = key.encode(), orjson.dumps({**line.message, "model": model})
    except (orjson.JSONEncodeError, UnicodeEncodeError) as error:
        raise InputError(f"{line.place}: cannot be written as UTF-8 JSON: {error}") from None
    if sum(map(len, record)) + BATCH_OVERHEAD > topic.max_bytes:
        raise InputError(f"{line.place}: {len(record[1])} bytes are more than {topic.name} takes")
    return record


async def _from_thread(records: Iterator[Encoded]) -> AsyncIterator[Encoded]:
    """The records, read on another thread, so that waiting for input does not hold up sending what has come."""
    arrived = queue.Queue[Encoded | Exception | None](maxsize=10_000)

    def read() -> None:
        try:
            for record in records:
                arrived.put(record)
            arrived.put(None)
        except Exception as error:
            arrived.put(error)

    threading.Thread(target=read, daemon=True).start()
    while True:
        try:
            item = arrived.get_nowait()
        except queue.Empty:
            await asyncio.sleep(0.005)
            continue
        if item is None:
            return
        if isinstance(item, Exception):
            raise item
        yield item
