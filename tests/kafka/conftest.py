import os
import tempfile
from pathlib import Path

import pytest

from streamapp.broker.install import MissingToolError, find_java, kafka_classpath
from streamapp.broker.node import running_broker
from streamapp.system.ports import free_port
from tests.kafka.cluster import EAGER_CLEANER, Cluster


@pytest.fixture(scope="session")
def kafka_installed():
    try:
        find_java()
        kafka_classpath()
    except MissingToolError as error:
        if os.environ.get("CI"):
            raise
        pytest.skip(f"{error}, or set GOALSTREAM_TEST_BROKERS")


@pytest.fixture(scope="session")
def brokers(request):
    if given := os.environ.get("GOALSTREAM_TEST_BROKERS"):
        yield given
        return
    request.getfixturevalue("kafka_installed")
    port = free_port()
    with tempfile.TemporaryDirectory() as data, running_broker(port, Path(data), EAGER_CLEANER):
        yield f"127.0.0.1:{port}"


@pytest.fixture
def cluster(brokers, tmp_path):
    with Cluster(brokers, tmp_path) as cluster:
        yield cluster
