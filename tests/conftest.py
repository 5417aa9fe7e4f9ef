import os
from pathlib import Path

import pytest
from hypothesis import settings

pytest.register_assert_rewrite("tests.support", "tests.kafka.cluster")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def benchmark():
    location = os.environ.get("GOALSTREAM_TEST_BENCHMARK")
    if not location:
        pytest.skip(
            "needs the public benchmark (doi:10.5281/zenodo.825877): set GOALSTREAM_TEST_BENCHMARK to its folder."
            " docs/benchmarks.md says how to get it"
        )
    assert Path(location).is_dir(), f"GOALSTREAM_TEST_BENCHMARK is {location}, which is not a folder"
    return Path(location).resolve()
