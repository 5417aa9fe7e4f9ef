"""The goalstream command, broken on purpose: it commits state and position before the results are acknowledged."""

from types import SimpleNamespace

from streamapp.cli.main import main
from streamapp.worker.partition import PartitionOwner

answer = PartitionOwner._answer


async def answer_too_late(self, transactions):
    async def send(*writes):
        await self._commit(transactions)
        await transactions.send(*writes)
        await self._commit(transactions)

    if self.accepted is not None:
        await answer(self, SimpleNamespace(send=send))


if __name__ == "__main__":
    PartitionOwner._answer = answer_too_late
    main()
