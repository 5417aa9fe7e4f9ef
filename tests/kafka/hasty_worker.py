"""The goalstream command, broken on purpose: it commits state and position before the results are acknowledged."""

from streamapp.cli.main import main
from streamapp.worker.committer import Committer

write = Committer._write


async def write_results_too_late(self, transactions, results, letters, checkpoints, began):
    await write(self, transactions, [], [], checkpoints or self._checkpoints(), began)
    if results or letters:
        await transactions.send(*results, *letters)
        await transactions.commit()


if __name__ == "__main__":
    Committer._write = write_results_too_late
    main()
