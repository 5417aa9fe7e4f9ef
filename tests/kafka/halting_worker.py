"""The goalstream command, broken on purpose: a restore, or a batch, waits for as long as a file of its name exists."""

import asyncio
import os

from streamapp.cli.main import main
from streamapp.worker.partition import PartitionOwner


def halting(method):
    async def halt_first(self, *arguments):
        while os.path.exists(method.__name__):  # noqa: ASYNC110, ASYNC240
            await asyncio.sleep(0.05)
        return await method(self, *arguments)

    return halt_first


if __name__ == "__main__":
    PartitionOwner._restore = halting(PartitionOwner._restore)
    PartitionOwner._process = halting(PartitionOwner._process)
    main()
