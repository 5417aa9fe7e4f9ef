"""Faust as its manual has it: an agent, a table and `send`, event by event."""

import asyncio
import sys

import faust

from benchmarks.streaming.rivals.recognition import Recognition

# Awaiting each acknowledgement before the next event would be slower still.
UNACKNOWLEDGED = 1000


async def main(brokers: str, prefix: str, model_file: str, partitions: str) -> None:
    app = faust.App(
        f"{prefix}-faust",
        broker=f"kafka://{brokers}",
        topic_partitions=int(partitions),
        web_enabled=False,
        key_serializer="raw",
        value_serializer="raw",
    )
    observations, goals = app.topic(f"{prefix}.observations"), app.topic(f"{prefix}.goals")
    table = app.Table("agents", key_type=bytes, value_type=bytes)
    recognition = Recognition(model_file)

    @app.agent(observations)
    async def recognize(stream: faust.StreamT[bytes]) -> None:
        pending = []
        async for event in stream.events():
            key, message = event.key, event.message
            table[key], result = recognition.answer(table.get(key), key, event.value, message.partition, message.offset)
            pending.append(await goals.send(key=key, value=result, partition=message.partition))
            if len(pending) == UNACKNOWLEDGED:
                await asyncio.gather(*pending)
                pending.clear()

    await app.start()
    await app.wait_until_stopped()


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
