"""Reading partitions by single requests: their offsets, and their committed records, which stay compressed."""

import logging
from collections.abc import Collection, Mapping
from enum import Enum
from typing import NamedTuple

from aiokafka.errors import LeaderNotAvailableError, OffsetOutOfRangeError
from aiokafka.protocol.fetch import FetchRequest
from aiokafka.protocol.offset import OffsetRequest

from streamapp.kafka import clients
from streamapp.kafka.brokers import Address, Backoff, Brokers, UnansweredError
from streamapp.kafka.protocol import error_for
from streamapp.kafka.unpacking import Unpacker

log = logging.getLogger(__name__)

_READ_UNCOMMITTED, _READ_COMMITTED = 0, 1
_PARTITION_BYTES = 2**20
_QUIET_ATTEMPTS = 10


class Edge(Enum):
    """One of a partition's ends, as the isolation level and the special time by which Kafka is asked for it."""

    FIRST = _READ_UNCOMMITTED, -2
    LAST_STABLE = _READ_COMMITTED, -1
    """Where its oldest open transaction starts, or else its end. A `read_committed` reader gets no farther."""
    HIGH_WATERMARK = _READ_UNCOMMITTED, -1
    """The end of all that is acknowledged, also behind a transaction that is open."""


class Fetch(NamedTuple):
    """One broker's answer to a fetch."""

    shares: dict[int, Unpacker]
    """Of the partitions that had anything."""
    behind: set[int]
    """The partitions that have more."""
    out_of_range: list[int]
    failed: bool
    """Whether a partition could not be read this time, as while its leader changes."""


async def offsets(brokers: Brokers, topic: str, partitions: Collection[int], edge: Edge) -> dict[int, int]:
    """The offset of this edge in each partition. It asks again and again for as long as the brokers are away."""
    (isolation, time), backoff, attempts = edge.value, Backoff(), 0
    found: dict[int, int] = {}
    while True:
        for address, led in (await brokers.by_leader(topic, set(partitions) - found.keys())).items():
            request = OffsetRequest(-1, isolation, [(topic, [(partition, time) for partition in led])])
            try:
                ((_, answers),) = (await brokers.ask(address, "offsets", request)).topics
            except UnansweredError:
                continue
            for partition, code, _, offset, *_ in answers:
                if code:
                    _note_failure(brokers, topic, code)
                else:
                    found[partition] = offset
        if len(found) == len(partitions):
            return found
        if (attempts := attempts + 1) > _QUIET_ATTEMPTS:
            log.warning("waiting for Kafka to answer about %s", topic, extra={"recurring": True})
        await backoff.pause(LeaderNotAvailableError())


async def fetch(
    brokers: Brokers, address: Address, topic: str, positions: Mapping[int, int], *, wait: float, max_bytes: int
) -> Fetch:
    """Asks a broker once for what these partitions hold from their positions on. It waits that long for anything.

    Partitions are served in the order given. The first that has anything gets a whole batch, however large.
    """
    wanted = [(partition, offset, _PARTITION_BYTES) for partition, offset in positions.items()]
    request = FetchRequest(int(wait * 1000), 1, max_bytes, _READ_COMMITTED, [(topic, wanted)])
    try:
        answer = await brokers.ask(address, f"fetch {topic}", request)
    except UnansweredError:
        return Fetch({}, set(), [], failed=True)
    shares, behind, out_of_range, failed = {}, set(), [], bool(getattr(answer, "error_code", 0))
    for _, partitions in answer.topics:
        for partition, code, _, last_stable, _, aborted, *_, data in partitions:
            if code == OffsetOutOfRangeError.errno:
                out_of_range.append(partition)
            elif code:
                _note_failure(brokers, topic, code)
                failed = True
            else:
                reached = positions[partition]
                if data and (share := Unpacker(data, reached, aborted)).end_offset > reached:
                    shares[partition], reached = share, share.end_offset
                if reached < last_stable:
                    behind.add(partition)
    return Fetch(shares, behind, out_of_range, failed)


def _note_failure(brokers: Brokers, topic: str, code: int) -> None:
    """Raises if an ACL is missing. Any other failure of a read is worth another attempt, with fresh leaders."""
    if clients.is_denial(error := error_for(code, topic)):
        raise error
    log.debug("cannot read %s: %r", topic, error)
    brokers.forget_leaders(topic)
