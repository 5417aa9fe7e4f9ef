import signal
import socket

import pytest

from streamapp.system.ports import free_port
from tests.kafka.cluster import Cluster
from tests.support import COURIER, MOVE, PICK, assert_courier_results, eventually


@pytest.fixture
def port(kafka_installed):
    return free_port()


@pytest.fixture
def cluster(port, tmp_path):
    with Cluster(f"127.0.0.1:{port}", tmp_path) as cluster:
        yield cluster


def start_broker(cluster, port):
    broker = cluster.start("broker", "--port", port, "--data", "données de Kafka")
    broker.wait_for("Kafka is ready")
    return broker


def listens(host, port):
    with socket.socket() as probe:
        return probe.connect_ex((host, port)) == 0


def test_started_again_it_has_its_data_and_a_worker_carries_on(cluster, port):
    worker = cluster.start_worker()
    worker.wait_for("waiting for Kafka")
    broker = start_broker(cluster, port)
    cluster.run("publish", COURIER, "--name", "courier")
    cluster.produce([MOVE])
    cluster.wait_until_committed()
    broker.stop(signal.SIGINT)
    assert not listens("127.0.0.1", port)

    broker = start_broker(cluster, port)
    cluster.produce([PICK])
    assert_courier_results(cluster.results())
    worker.stop()
    broker.stop(signal.SIGTERM)


def test_it_keeps_to_loopback_its_port_and_its_folder_and_ends_with_its_command(cluster, port):
    broker = start_broker(cluster, port)
    assert listens("127.0.0.1", port)
    assert not listens("127.0.0.2", port)
    data = cluster.folder / "données de Kafka"
    assert "Choose another --port" in cluster.run("broker", "--port", port, "--data", data, code=1).stderr
    assert "in use by another broker" in cluster.run("broker", "--port", free_port(), "--data", data, code=1).stderr
    broker.kill()
    eventually(lambda: not listens("127.0.0.1", port), "Java to end")
