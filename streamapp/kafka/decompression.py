"""Kafka's four codecs, with a limit on what comes out.

A frame may omit its size or lie about it. So each is decoded into a buffer of a fixed size, which it cannot outgrow.
"""

import mmap
from collections.abc import Callable, Iterator
from typing import Any

import cramjam

_USUAL_RATIO = 32
_MAX_FIRST_TRY = 2**21
# How cramjam says that the buffer is full. It has one class for all errors, so only a cause's wording rests on this.
_FULL = "failed to write whole buffer"
_XERIAL_MAGIC = b"\x82SNAPPY\x00"
_XERIAL_HEADER_BYTES = 16


class TooLargeError(Exception):
    """The data decompresses to more than the limit."""


class DamagedError(Exception):
    """The data is not what its format says. The message is a few words for a user."""


def decompress(codec: int, data: memoryview, limit: int) -> memoryview:
    """The data decoded by the codec of that number, if it is at most `limit` bytes."""
    if codec not in _CODECS:
        raise DamagedError(f"its compression has the unknown number {codec}")
    name, decode_into = _CODECS[codec]
    try:
        try:
            small = bytearray(min(_USUAL_RATIO * len(data), _MAX_FIRST_TRY, limit))
            del small[decode_into(data, small) :]
            return memoryview(small)
        except (TooLargeError, cramjam.DecompressionError):
            # Only the pages that get written take memory, and they go back to the system with the view.
            large = mmap.mmap(-1, limit, access=mmap.ACCESS_COPY)
            return memoryview(large)[: decode_into(data, large)]
    except cramjam.DecompressionError:
        raise DamagedError(f"it is not valid {name}") from None


def _streamed(codec: Any) -> Callable[[memoryview, Any], int]:
    def decode_into(data: memoryview, buffer: Any) -> int:
        try:
            return int(codec.decompress_into(data, buffer))
        except cramjam.DecompressionError as error:
            if _FULL in str(error):
                raise TooLargeError from None
            raise

    return decode_into


def _snappy_into(data: memoryview, buffer: Any) -> int:
    size = 0
    for block in _snappy_blocks(data):
        end = size + cramjam.snappy.decompress_raw_len(block)
        if end > len(buffer):
            raise TooLargeError
        size += cramjam.snappy.decompress_raw_into(block, memoryview(buffer)[size:end])
    return size


def _snappy_blocks(data: memoryview) -> Iterator[Any]:
    """librdkafka writes one raw block. Java's xerial library writes a header, then blocks after their lengths."""
    if data[: len(_XERIAL_MAGIC)] != _XERIAL_MAGIC:
        yield data
        return
    end = _XERIAL_HEADER_BYTES
    while end < len(data):
        start = end + 4
        end = start + int.from_bytes(data[end:start])
        yield data[start:end]


_CODECS = {
    1: ("gzip", _streamed(cramjam.gzip)),
    2: ("snappy", _snappy_into),
    3: ("lz4", _streamed(cramjam.lz4)),
    4: ("zstd", _streamed(cramjam.zstd)),
}
