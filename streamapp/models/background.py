"""Long work in Python on a thread of its own, so that the event loop goes on and the process can end at any time."""

import asyncio
import atexit
import ctypes
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

T = TypeVar("T")

# The loop gives up the interpreter at each system call, and by default waits 5 ms to get it back from a busy thread.
_SWITCH_INTERVAL = 0.0005
_USUAL_SWITCH_INTERVAL = sys.getswitchinterval()
_running: set[threading.Thread] = set()


async def in_background(work: Callable[[], T]) -> T:
    """Returns what `work` returns, or raises what it raises. It is broken off when the process ends.

    Not `asyncio.to_thread`, whose work has to finish before the process may end.
    """
    outcome = Future[T]()
    outcome.set_running_or_notify_cancel()

    def run() -> None:
        try:
            outcome.set_result(work())
        except Exception as error:
            outcome.set_exception(error)
        finally:
            _running.discard(thread)
            if not _running:
                sys.setswitchinterval(_USUAL_SWITCH_INTERVAL)

    thread = threading.Thread(target=run, daemon=True)
    _running.add(thread)
    sys.setswitchinterval(_SWITCH_INTERVAL)
    thread.start()
    return await asyncio.wrap_future(outcome)


@atexit.register
def _break_off() -> None:
    """Ends the threads at their next line of Python. One left inside a compiler's C++ could crash the exit."""
    for thread in list(_running):
        sys.unraisablehook = lambda _: None  # A finalizer may swallow the exception, so it is also sent again.
        while thread.is_alive():
            ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread.ident or 0), ctypes.py_object(SystemExit))
            thread.join(0.1)
