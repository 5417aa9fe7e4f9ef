"""Record batches as bytes, also such as no producer writes."""

import struct

import cramjam
from aiokafka import codec as codecs
from aiokafka.record.default_records import DefaultRecordBatchBuilder
from aiokafka.record.util import calc_crc32c, encode_varint

HEADER_BYTES = 61
TRANSACTIONAL, CONTROL, APPEND_TIME = 0x10, 0x20, 0x08
TIME = 1_700_000_000_000


def _zstd_stream(body):
    """Its frame does not say how large it is."""
    compressor = cramjam.zstd.Compressor()
    compressor.compress(body)
    return compressor.finish()


ENCODINGS = {
    "none": (0, bytes),
    "gzip": (1, lambda body: codecs.gzip_encode(body, 1)),
    "snappy-xerial": (2, codecs.snappy_encode),
    "snappy-raw": (2, cramjam.snappy.compress_raw),
    "lz4": (3, lambda body: codecs.lz4_encode(body, 1)),
    "zstd": (4, codecs.zstd_encode),
    "zstd-stream": (4, _zstd_stream),
}


def varint(number):
    encoded = bytearray()
    encode_varint(number, encoded.append)
    return bytes(encoded)


def body_of(values, headers=(), deltas=None):
    """The records as aiokafka encodes them, each with the key `k`."""
    builder = DefaultRecordBatchBuilder(2, 0, 0, -1, -1, -1, 2**30)
    for delta, value in zip(deltas or range(len(values)), values, strict=True):
        builder.append(delta, TIME + delta, b"k", value, list(headers))
    return bytes(builder.build()[HEADER_BYTES:])


def framed(base, count, payload, attributes=0, producer=-1, last_delta=None):
    """A batch with the right length and checksum around any payload."""
    last_delta = count - 1 if last_delta is None else last_delta
    checked = struct.pack(">hiqqqhii", attributes, last_delta, TIME, TIME + last_delta, producer, 0, 0, count) + payload
    return struct.pack(">qiibI", base, len(checked) + 9, 0, 2, calc_crc32c(checked)) + checked


def packed(base, count, body, encoding="none", attributes=0, **options):
    number, encode = ENCODINGS[encoding]
    return framed(base, count, bytes(encode(body)), attributes | number, **options)


def batch(base, values, encoding="none", headers=(), deltas=None, **options):
    return packed(base, len(values), body_of(values, headers, deltas), encoding, **options)


def marker(offset, producer, commit):
    record = b"\0\0\0" + varint(4) + struct.pack(">hh", 0, commit) + varint(6) + bytes(6) + varint(0)
    return framed(offset, 1, varint(len(record)) + record, TRANSACTIONAL | CONTROL, producer)
