"""Reading named files out of a tar or zip archive, in memory."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Collection, Iterator
from pathlib import PurePosixPath

from goalrec.basics.errors import InputError
from goalrec.basics.limits import Limits
from goalrec.reading.text import Document, Readable, read_at_most

_DECOMPRESSORS: dict[bytes, Callable[[io.BytesIO], Readable]] = {
    b"BZh": bz2.BZ2File,
    b"\x1f\x8b": lambda stream: gzip.GzipFile(fileobj=stream),
    b"\xfd7zXZ": lzma.LZMAFile,
}
# The standard library answers a damaged archive with any of these.
_DAMAGE = (
    *(tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError),
    *(EOFError, OSError, ValueError, LookupError, RuntimeError, OverflowError, MemoryError),
)

_Member = tuple[PurePosixPath, Readable | None]


def read_archive(archive: Document, names: Collection[str], limits: Limits) -> dict[str, Document]:
    """The archive's files that have one of these lower-case names, in whatever folder."""
    files: dict[str, Document] = {}
    paths: dict[str, PurePosixPath] = {}
    members = _zip_members if archive.data.startswith(b"PK\3\4") else _tar_members
    try:
        for path, content in members(archive, names, limits):
            name = path.name.lower()
            if content is None:
                continue
            # The same path again is an update that was appended, and wins.
            if paths.setdefault(name, path) != path:
                raise InputError(f"{archive.name}: it holds both {paths[name]} and {path}. Pack one problem in each")
            if (data := read_at_most(content, limits.max_file_bytes)) is None:
                raise InputError(
                    f"{archive.name}/{name}: the file has too many bytes. {limits.advice('max_file_bytes')}"
                )
            files[name] = Document(f"{archive.name}/{name}", data)
    except _DAMAGE:
        raise InputError(
            f"{archive.name}: not a problem folder, a model file or a complete .tar.bz2 or .zip archive"
        ) from None
    return files


def _tar_members(archive: Document, names: Collection[str], limits: Limits) -> Iterator[_Member]:
    # Unpacked by us: tarfile would spend any time on a member that it skips, and any memory on a long header.
    data: bytes | None = archive.data
    for mark, decompressor in _DECOMPRESSORS.items():
        if archive.data.startswith(mark):
            data = read_at_most(decompressor(io.BytesIO(archive.data)), limits.max_unpacked_bytes)
    if data is None:
        raise _too_large(archive, limits)
    with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as tar:
        for member in tar:
            if tar.offset <= member.offset:
                raise tarfile.ReadError("a negative size leads back to the same member for ever")
            if (path := _path(member.name)).name.lower() in names:
                yield path, tar.extractfile(member)


def _zip_members(archive: Document, names: Collection[str], limits: Limits) -> Iterator[_Member]:
    with zipfile.ZipFile(io.BytesIO(archive.data)) as zipped:
        if sum(member.file_size for member in zipped.infolist()) > limits.max_unpacked_bytes:
            raise _too_large(archive, limits)
        for member in zipped.infolist():
            if (path := _path(member.filename)).name.lower() in names and not member.is_dir():
                if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    # zipfile puts no bound on what one read of the other kinds unpacks to.
                    raise InputError(f"{archive.name}: {path} is neither stored nor deflated. Use a .tar.bz2")
                yield path, zipped.open(member)


def _path(name: str) -> PurePosixPath:
    return PurePosixPath(name.replace("\\", "/"))


def _too_large(archive: Document, limits: Limits) -> InputError:
    return InputError(f"{archive.name}: it unpacks to too many bytes. {limits.advice('max_unpacked_bytes')}")
