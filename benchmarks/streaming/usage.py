"""What a process has used of the CPU and of memory. It reads /proc, and so needs Linux."""

import re
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

import psutil

_COMPILERS = ("C1 Compiler", "C2 Compiler")


def cpu_seconds(pid: int) -> float:
    """The CPU time so far, without that of a JVM's compiler threads, which a service of long standing has paid off."""
    process, compiling = psutil.Process(pid), 0.0
    for thread in process.threads():
        with suppress(FileNotFoundError, ProcessLookupError):  # It has just ended.
            if Path(f"/proc/{pid}/task/{thread.id}/comm").read_text().startswith(_COMPILERS):
                compiling += thread.user_time + thread.system_time
    return sum(process.cpu_times()[:2]) - compiling


def meter(pids: Sequence[int]) -> Callable[[], list[float]]:
    """Starts measuring. The function that it returns gives each process's percent of a core since then."""
    before, started = [cpu_seconds(pid) for pid in pids], time.perf_counter()

    def shares() -> list[float]:
        elapsed = time.perf_counter() - started
        return [100 * (cpu_seconds(pid) - used) / elapsed for pid, used in zip(pids, before, strict=True)]

    return shares


def peak_megabytes(pid: int) -> float:
    """The most resident memory that the process has had."""
    return int(re.findall(r"VmHWM:\s*(\d+) kB", Path(f"/proc/{pid}/status").read_text())[0]) * 1024 / 1e6
