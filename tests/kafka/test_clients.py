import asyncio

from streamapp.kafka import clients
from streamapp.kafka.log_reader import LogReader
from streamapp.settings import Settings
from tests.support import COURIER


def test_a_consumer_stops_at_any_moment_after_it_has_read_to_the_end(cluster):
    cluster.publish(COURIER, "courier")

    async def read_and_stop(turns):
        async with clients.consumer(Settings(brokers=cluster.brokers)) as consumer:
            async for _ in LogReader(consumer).read(cluster.topic("models"), {0: 0}):
                await asyncio.sleep(0.01)
            for _ in range(turns):
                await asyncio.sleep(0)

    async def unfinished():
        _, pending = await asyncio.wait([asyncio.create_task(read_and_stop(turns)) for turns in range(12)], timeout=30)
        return len(pending)

    assert asyncio.run(unfinished()) == 0
