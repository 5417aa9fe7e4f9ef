"""What the guarantee asks of Kafka itself, checked on the version that `goalstream broker` runs."""

import pytest
from aiokafka import AIOKafkaProducer
from aiokafka.admin import NewTopic

from tests.kafka.cluster import Cluster, run
from tests.kafka.nodes import Nodes
from tests.support import eventually


@pytest.mark.usefixtures("kafka_installed")
def test_a_commit_made_while_a_partition_has_no_leader_outlasts_the_next_abort(tmp_path):
    """Brokers with KAFKA-20734 acknowledge this commit and never mark it, so the next abort takes its records too."""
    with Nodes(2, tmp_path, replicas=1) as nodes, Cluster(f"127.0.0.1:{nodes.ports[1]}", tmp_path) as cluster:
        topic = cluster.topic("goals")

        def wait_for_leader(node):
            def leaders():
                (described,) = cluster.admin(lambda admin: admin.describe_topics([topic]))
                return [partition["leader"] for partition in described["partitions"]]

            eventually(lambda: leaders() == [node], f"the leader to be {node}")

        async def commit_without_a_leader():
            async with AIOKafkaProducer(bootstrap_servers=cluster.brokers, transactional_id="worker") as producer:
                # Only now, so that the transaction's coordinator is on the node that stays.
                nodes.start(2)
                cluster.admin(lambda admin: admin.create_topics([NewTopic(topic, -1, -1, {0: [2]})]))
                wait_for_leader(2)
                async with producer.transaction():
                    await producer.send_and_wait(topic, b"committed")
                    nodes.stop(2)
                    wait_for_leader(-1)

        nodes.start(1)
        run(commit_without_a_leader())
        nodes.start(2)
        wait_for_leader(2)
        cluster.produce([(None, b"aborted")], "goals", transactional_id="worker", ending="abort")
        assert [record.value for record in cluster.records("goals")] == [b"committed"]
