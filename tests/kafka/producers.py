"""Asking a broker which producers it remembers. aiokafka has neither of the two requests."""

import io
import socket
import struct

from aiokafka.protocol.types import CompactArray, CompactString, Int16, Int32, Schema, TaggedFields, UnsignedVarInt32

_DESCRIBE_PRODUCERS, _DESCRIBE_TRANSACTIONS = 61, 65
_TRANSACTIONAL_ID_NOT_FOUND = 105
_TEXT = CompactString("utf-8")
_TAGS = ("tags", TaggedFields)
_COUNT = ("count plus one", UnsignedVarInt32)


def remembers_producers(port, topic, partition):
    """Whether the partition's leader, on that port, holds the sequence number of any producer."""
    request = Schema(("topics", CompactArray(("name", _TEXT), ("partitions", CompactArray(Int32)), _TAGS)), _TAGS)
    answer = _ask(port, _DESCRIBE_PRODUCERS, request.encode(([(topic, [partition], {})], {})))
    start = Schema(_COUNT, ("name", _TEXT), _COUNT, ("index", Int32), ("error", Int16), ("message", _TEXT), _COUNT)
    *_, error, message, producers_plus_one = start.decode(answer)
    assert not error, (error, message)
    return producers_plus_one > 1


def remembers_transactional_id(port, identity):
    """Whether the id's coordinator, on that port, knows it."""
    answer = _ask(port, _DESCRIBE_TRANSACTIONS, Schema(("ids", CompactArray(_TEXT)), _TAGS).encode(([identity], {})))
    _, error = Schema(_COUNT, ("error", Int16)).decode(answer)
    assert error in (0, _TRANSACTIONAL_ID_NOT_FOUND), error
    return not error


def _ask(port, api, body):
    """Sends version 0 of a request. Returns the answer from after its throttle time."""
    request = struct.pack(">hhihb", api, 0, 1, -1, 0) + body  # Correlation id 1, no client id, no tags.
    with socket.create_connection(("127.0.0.1", port), 30) as connection, connection.makefile("rb") as answers:
        connection.sendall(len(request).to_bytes(4) + request)
        return io.BytesIO(answers.read(int.from_bytes(answers.read(4)))[9:])
