"""The goalstream command, broken on purpose: it commits state and position before the results are acknowledged."""

from streamapp.cli.main import main
from streamapp.worker.partition import PartitionOwner

commit = PartitionOwner._commit


async def commit_too_early(self, producer, results, dead_letters, changelog):
    await commit(self, producer, changelog)
    await commit(self, producer, results, dead_letters)


if __name__ == "__main__":
    PartitionOwner._commit = commit_too_early
    main()
