"""A bare aiokafka batch copy: it reads the same events, and writes each padded to the size of a result."""

import asyncio
import sys

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer


async def main(brokers: str, prefix: str, result_bytes: str) -> None:
    size = int(result_bytes)
    consumer = AIOKafkaConsumer(
        f"{prefix}.observations",
        bootstrap_servers=brokers,
        group_id=f"{prefix}-ceiling",
        auto_offset_reset="earliest",
        enable_auto_commit=False,
    )
    producer = AIOKafkaProducer(bootstrap_servers=brokers, enable_idempotence=True, max_batch_size=2**20)

    async def copy(partition: int, records: list) -> None:
        batches = [producer.create_batch()]
        for record in records:
            value = record.value.ljust(size)
            if batches[-1].append(key=record.key, value=value, timestamp=record.timestamp) is None:
                batches.append(producer.create_batch())
                batches[-1].append(key=record.key, value=value, timestamp=record.timestamp)
        await asyncio.gather(*[await producer.send_batch(b, f"{prefix}.goals", partition=partition) for b in batches])

    async with consumer, producer:
        while True:
            if fetched := await consumer.getmany(timeout_ms=1000):
                await asyncio.gather(*(copy(tp.partition, records) for tp, records in fetched.items()))
                await consumer.commit()


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
