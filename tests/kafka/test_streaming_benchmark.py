"""The streaming benchmark gives an error, and never a figure, for a contender that is wrong, hung or dead."""

import os
import signal
import sys

import pytest

from benchmarks.streaming import job as jobs
from benchmarks.streaming.bench import Bench
from benchmarks.streaming.contenders import CEILING
from benchmarks.streaming.live import steady

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the benchmark reads /proc")


def test_a_contender_gets_figures_only_while_it_is_right_and_running(brokers, monkeypatch):
    with jobs.new_job(Bench(brokers, os.getpid()), CEILING) as job:
        job.start()
        assert job.drain(1000).events_per_second > 0
        assert steady(job, 0.2).p99_ms > 0
        job.check()

        job.cluster.produce([("walker-0", {"id": 0})], "goals", partition=0)
        with pytest.raises(AssertionError, match="missing, repeated or out of order"):
            job.check()

        monkeypatch.setattr(jobs, "PATIENCE", 0.5)
        job.processes[0].popen.send_signal(signal.SIGSTOP)
        with pytest.raises(AssertionError, match="ceiling has hung: no commit"):
            job.drain(100)
        with pytest.raises(AssertionError, match="ceiling has hung: no result"):
            steady(job, 0.2)

        job.processes[0].kill()
        with pytest.raises(AssertionError, match="ceiling ended with code -9"):
            job.drain(100)
