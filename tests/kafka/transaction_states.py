"""What Kafka's coordinators say of the workers' transactional ids."""

from streamapp.kafka.brokers import Brokers, Role
from streamapp.kafka.protocol import DescribeTransactions
from streamapp.settings import Settings
from tests.kafka.cluster import run


def ids_in_use(cluster, partitions=4):
    """The partitions under whose id a transaction has begun since it was last claimed."""
    settings = Settings(brokers=cluster.brokers, prefix=cluster.prefix)

    async def is_used(brokers, name):
        coordinator = await brokers.coordinator(Role.TRANSACTION, name)
        ((code, _, state, *_),) = (await brokers.ask(coordinator, "test", DescribeTransactions([name]))).states
        assert code == 0
        return state != "Empty"

    async def ask():
        async with Brokers(settings) as brokers:
            return [number for number in range(partitions) if await is_used(brokers, settings.transactional_id(number))]

    return run(ask())
