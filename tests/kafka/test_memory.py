import sys

import pytest

from streamapp.models.records import manifest_key
from tests.kafka import backlogs
from tests.kafka.backlogs import MAX_MB, peak_mb, write_bomb
from tests.support import COURIER, MOVE, PICK, assert_courier_results, fetch

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads peak memory from /proc")


def test_a_worker_drains_400_000_compressed_events_within_400_mb(cluster):
    assert backlogs.worker_on_small_events(cluster) <= MAX_MB


def test_a_worker_drains_large_events_in_every_codec_on_64_partitions_within_400_mb(cluster):
    assert backlogs.worker_on_large_events(cluster) <= MAX_MB


def test_a_worker_restores_from_a_highly_compressed_changelog_within_400_mb(cluster):
    assert backlogs.worker_restoring(cluster) <= MAX_MB


def test_a_batch_that_unpacks_past_the_limit_gets_one_letter_and_the_events_around_it_are_answered(cluster):
    cluster.publish(COURIER, "courier", partitions=1)
    cluster.produce([MOVE])
    first, last = write_bomb(cluster, "observations", b"robot", backlogs.padded(MOVE[1], 0))
    cluster.produce([PICK])
    assert backlogs.drain(cluster) <= MAX_MB
    assert_courier_results(cluster.results())
    (letter,) = (dict(record.headers) for record in cluster.records("dead-letters"))
    assert letter["reason"] == b"batch-too-large"
    assert f"{first} to {last}" in letter["detail"].decode()


def test_the_dashboard_and_watch_read_a_compressed_backlog_within_400_mb_and_warn_of_what_they_skip(cluster):
    cluster.publish(COURIER, "courier", partitions=64)
    bombs = {topic: write_bomb(cluster, topic, manifest_key("courier"), b"") for topic in ("goals", "models")}
    results = backlogs.write_results(cluster, partitions=64, agents=5, steps=100, size=20_000)

    def warnings(process, topic):
        first, last = bombs[topic]
        place = f"{cluster.topic(topic)}, partition 0, offsets {first} to {last}"
        return process.stderr.count(f"{place}: skipped a batch because it unpacks to more than 64 MiB")

    watch = backlogs.caught_up_watch(cluster, results)
    dashboard = backlogs.caught_up_dashboard(cluster, results)
    assert peak_mb(watch) <= MAX_MB
    assert peak_mb(dashboard) <= MAX_MB
    assert [warnings(watch, "goals"), warnings(dashboard, "goals"), warnings(dashboard, "models")] == [1, 1, 1]
    assert fetch(f"{dashboard.address()}/api/status")[1]["unreadable"] == 1
    # The skipped batch had the key of the model's manifest, and has not retired it.
    assert [model["model"] for model in fetch(f"{dashboard.address()}/api/models")[1]["models"]] == ["courier"]


def test_large_compressed_dead_letters_are_listed_within_400_mb(cluster):
    cluster.publish(COURIER, "courier", partitions=1)
    assert backlogs.listing_of_letters(cluster) <= MAX_MB
