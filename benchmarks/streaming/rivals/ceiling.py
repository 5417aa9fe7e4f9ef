"""A bare aiokafka batch copy: it reads the same events, and writes each padded to the size of a result.

It has no state and no transactions. It commits what has been acknowledged, but no copy waits for a commit.
"""

import asyncio
import sys

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition

COMMIT_INTERVAL = 0.1


async def main(brokers: str, prefix: str, result_bytes: str) -> None:
    size = int(result_bytes)
    consumer = AIOKafkaConsumer(
        f"{prefix}.observations",
        bootstrap_servers=brokers,
        group_id=f"{prefix}.workers",
        auto_offset_reset="earliest",
        enable_auto_commit=False,
        isolation_level="read_committed",
    )
    producer = AIOKafkaProducer(bootstrap_servers=brokers, enable_idempotence=True, max_batch_size=2**20)
    acknowledged: dict[TopicPartition, int] = {}

    async def copy(tp: TopicPartition, records: list) -> None:
        batches = [producer.create_batch()]
        for record in records:
            value = record.value.ljust(size)
            if batches[-1].append(key=record.key, value=value, timestamp=record.timestamp) is None:
                batches.append(producer.create_batch())
                batches[-1].append(key=record.key, value=value, timestamp=record.timestamp)
        await asyncio.gather(
            *[await producer.send_batch(b, f"{prefix}.goals", partition=tp.partition) for b in batches]
        )
        acknowledged[tp] = records[-1].offset + 1

    async def keep_committing() -> None:
        while True:
            await asyncio.sleep(COMMIT_INTERVAL)
            if offsets := acknowledged.copy():
                acknowledged.clear()
                await consumer.commit(offsets)

    async with consumer, producer, asyncio.TaskGroup() as tasks:
        tasks.create_task(keep_committing())
        # A partition waits only for its own last copy, so that reading, copying and the broker overlap.
        copying: dict[TopicPartition, asyncio.Task[None]] = {}
        while True:
            for tp, records in (await consumer.getmany(timeout_ms=1000)).items():
                if tp in copying:
                    await copying[tp]
                copying[tp] = tasks.create_task(copy(tp, records))


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
