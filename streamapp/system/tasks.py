"""Running coroutines side by side."""

import asyncio
from collections.abc import Coroutine
from typing import Any


async def until_one_ends(*coroutines: Coroutine[Any, Any, object]) -> None:
    """Runs the coroutines until one ends, then cancels the others and raises what that one raised.

    Not a TaskGroup: on Python 3.11, one whose child has failed makes a later Ctrl-C end in a CancelledError.
    """
    tasks = [asyncio.create_task(coroutine) for coroutine in coroutines]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        done.pop().result()
    finally:
        # Again and again, since `wait_for` swallows a cancellation that comes just as its result does.
        while running := [task for task in tasks if task.cancel()]:
            await asyncio.wait(running, timeout=0.5)
        await asyncio.gather(*tasks, return_exceptions=True)
