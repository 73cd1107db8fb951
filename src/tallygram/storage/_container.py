"""The .tg container: named arrays and a JSON header, opened by mmap. See docs/format.md."""

import json
import mmap
import os
import struct
import sys
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from tallygram.basics._arrays import Array
from tallygram.errors import InputError, OptionError, redacted
from tallygram.storage import _remote
from tallygram.storage._atomic import (
    FilePath,
    extending,
    overwrite_start,
    replacing,
    write_all_behind,
)
from tallygram.storage._memory_map import SMALL_FILE, first_bytes, mapped_file
from tallygram.storage._remote_errors import RemoteError
from tallygram.storage._validation import DAMAGE_ERRORS, ArraySource, SavedArrays, check_required

MAGIC = b"\x89TGRAM\r\n"
VERSION = 1
# The kind of a language model, whether it is in a .tg file, an ARPA file or a KenLM binary.
MODEL_KIND = "language model"

# Magic, container version, then the header's CRC-32, offset and size.
_PREFIX = struct.Struct("<8sIIQQ")
_ALIGNMENT = 64
_DTYPES = {"|u1", "<u2", "<u4", "<u8", "<i2", "<i4", "<i8", "<f4", "<f8"}
_HEADER_SHAPE = {"kind": str, "version": int, "meta": dict, "arrays": dict}
_ENTRY_SHAPE = {"dtype": str, "offset": int, "length": int, "crc32": int}


@dataclass(frozen=True)
class Container:
    """An open .tg file. Its arrays are read-only views of the mapped file.

    Attributes:
        prefix: its first bytes. They have the header's checksum, and that has every array's.
        entries: what the header says of each array.
    """

    name: str
    size: int
    kind: str
    version: int
    meta: dict[str, Any]
    arrays: SavedArrays
    mapped: mmap.mmap
    prefix: bytes
    entries: Mapping[str, Any]

    def release(self) -> None:
        """Let go of the pages that have been read, which are read again if need be."""
        if hasattr(mmap, "MADV_DONTNEED"):
            self.mapped.madvise(mmap.MADV_DONTNEED)

    def verify(self) -> None:
        """Read every array and compare it with its checksum."""
        self.arrays.origin.verify()

    @contextmanager
    def reading(self, kind: str, newest: int) -> Iterator[None]:
        """Check the kind and version, and report any of the `DAMAGE_ERRORS` as a damaged file.

        The code within must check what it takes from `meta`, with `check_required` or
        `check_shape`, and the types of its arrays, with `check_types`.
        """
        if self.kind != kind:
            held, needed = with_article(self.kind), with_article(kind)
            raise InputError(f"{self.name}: it holds {held}, and {needed} is needed here")
        if self.version > newest:
            raise _too_new(self.name, self.version, newest)
        try:
            yield
        except OptionError as error:
            raise InputError(f"{self.name}: {error}. A newer tallygram may open it") from error
        except DAMAGE_ERRORS as error:
            if isinstance(error, InputError) and str(error).startswith(f"{self.name}: "):
                raise
            raise _damaged(self.name, f"its contents do not fit together: {error}") from error


class Kind(NamedTuple):
    """A kind of saved thing: its name in the header, how to open it, and what `info` says of it."""

    name: str
    open: Callable[[Container], Any]
    facts: Callable[[Any], dict[str, Any]]


class Pieces(NamedTuple):
    """An array that is too large to hold, as its parts in order."""

    dtype: str
    parts: Iterable[Array]


def write_container(
    path: FilePath,
    kind: str,
    version: int,
    meta: Mapping[str, Any],
    arrays: Mapping[str, Array | Pieces] | Iterable[tuple[str, Array | Pieces]],
) -> None:
    """Save one-dimensional arrays and JSON-ready `meta`. Equal contents give equal bytes.

    The arrays may be made as they are asked for. `meta` is read only after the last.
    """
    with replacing(path, kind) as file:
        if not file.seekable():
            raise OSError("a .tg file cannot go down a pipe")
        file.write(bytes(_PREFIX.size))
        entries = _write_arrays(file, arrays.items() if isinstance(arrays, Mapping) else arrays)
        prefix = _write_header(file, kind, version, meta, entries)
        file.seek(0)
        file.write(prefix)


def extend_container(
    path: FilePath,
    old: Container,
    kept: Iterable[str],
    meta: Mapping[str, Any],
    arrays: Iterable[tuple[str, Array]],
) -> None:
    """Add arrays to the file that `old` was read from, and drop all but the `kept` ones.

    They go after the header, with a new header, and only then is the file's start pointed at that.
    So the file is whole at every moment, and programs that have it open see no change.
    """
    *_, offset, size = _PREFIX.unpack(old.prefix)
    with extending(path, offset + size) as file:
        entries = {name: old.entries[name] for name in kept} | _write_arrays(file, arrays)
        prefix = _write_header(file, old.kind, old.version, meta, entries)
        with suppress(PermissionError):  # Windows cannot cut a file that is mapped.
            file.truncate()
        file.flush()
        os.fsync(file.fileno())
    overwrite_start(path, prefix)


def _write_arrays(file: BinaryIO, arrays: Iterable[tuple[str, Array | Pieces]]) -> dict[str, Any]:
    """Write the arrays, and return the header's entry for each."""
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(1) as helper:

        def write(named: tuple[str, Array | Pieces]) -> tuple[str, Any]:
            name, array = named
            dtype, parts = array if isinstance(array, Pieces) else (array.dtype.str, [array])
            file.write(bytes(-file.tell() % _ALIGNMENT))
            offset, length, checksum = file.tell(), 0, 0
            for part in parts:
                view = np.ascontiguousarray(part).view(np.uint8).data
                summing = helper.submit(zlib.crc32, view, checksum)
                write_all_behind(file, view)
                length, checksum = length + len(part), summing.result()
            return name, {"dtype": dtype, "offset": offset, "length": length, "crc32": checksum}

        return dict(map(write, arrays))


def _write_header(
    file: BinaryIO, kind: str, version: int, meta: Mapping[str, Any], entries: Mapping[str, Any]
) -> bytes:
    """Write the header, and return the bytes that the file must start with."""
    contents = {"kind": kind, "version": version, "meta": meta, "arrays": entries}
    header, offset = json.dumps(contents, separators=(",", ":")).encode(), file.tell()
    file.write(header)
    return _PREFIX.pack(MAGIC, VERSION, zlib.crc32(header), offset, len(header))


def is_container(path: FilePath) -> bool:
    """Whether this is a readable file that starts like a .tg file, however short."""
    return _has_magic(first_bytes(path, len(MAGIC)))


def kind_in_header(path: str) -> str:
    """Return what a .tg file holds, here or at a URL. Only its header is read."""
    name = redacted(path)
    if not _remote.is_url(path):
        with mapped_file(path, all_read=False) as mapped:
            return str(_header(name, len(mapped), lambda a, b: mapped[a:b]).get("kind"))
    try:
        size = _remote.size_at(path) or sys.maxsize
        header = _header(name, size, partial(_remote.bytes_at, path))
    except RemoteError as error:
        raise _remote.unreachable(path, error) from error
    return str(header.get("kind"))


def read_container(path: FilePath, verify: bool = False) -> Container:
    """Map a .tg file. Unless it is to be verified, the time does not grow with its size.

    One at a URL is first copied to a temporary file, which lasts as long as its arrays do.
    """
    name = redacted(str(path))

    heads = []

    def check_start(head: bytes) -> None:
        heads.append(head[: _PREFIX.size])
        if not _has_magic(head):
            raise InputError(f"{name}: this is not a .tg file; give one that tallygram saved")

    mapped = mapped_file(path, verify, check_start)
    # The start is taken as it was before the mapping, as the file may be extended meanwhile.
    prefix = heads[0] + mapped[len(heads[0]) : _PREFIX.size]
    header = _header(name, len(mapped), lambda a, b: mapped[a:b] if a else prefix[:b])
    offset = _PREFIX.unpack(prefix)[3]
    try:
        entries = header["arrays"]
        arrays = {key: _view(mapped, entry) for key, entry in entries.items()}
        if sum(array.nbytes for array in arrays.values()) > offset:
            raise ValueError("the arrays overlap")
        origin = ArraySource(name, {key: (arrays[key], entries[key]["crc32"]) for key in arrays})
        container = Container(
            name,
            len(mapped),
            header["kind"],
            header["version"],
            header["meta"],
            SavedArrays(arrays, origin),
            mapped,
            prefix,
            entries,
        )
    except DAMAGE_ERRORS as error:
        raise _damaged(name, "its header makes no sense") from error
    if verify or container.size <= SMALL_FILE:
        container.verify()
    return container


def _has_magic(head: bytes) -> bool:
    """Whether the bytes start with MAGIC, or are the start of it, as a truncated file's are."""
    return bool(head) and MAGIC.startswith(head[: len(MAGIC)])


def _header(name: str, length: int, fetch: Callable[[int, int], bytes]) -> dict[str, Any]:
    """The header of a file of `length` bytes, of which `fetch(start, stop)` gives a stretch."""
    prefix = fetch(0, _PREFIX.size)
    if len(prefix) < _PREFIX.size:
        raise _damaged(name, f"it is truncated at byte {len(prefix)}")
    _, version, checksum, offset, size = _PREFIX.unpack(prefix)
    if version > VERSION:
        raise _too_new(name, version, VERSION)
    if offset + size > length:
        raise _damaged(name, f"it is truncated at byte {length:,} of {offset + size:,}")
    text = fetch(offset, offset + size)
    if zlib.crc32(text) != checksum:
        raise _damaged(name, "its header fails its checksum")
    try:
        header: dict[str, Any] = json.loads(text)
        check_required(header, _HEADER_SHAPE, "header")
    except DAMAGE_ERRORS as error:
        raise _damaged(name, "its header makes no sense") from error
    return header


def _view(mapped: mmap.mmap, entry: Mapping[str, Any]) -> Array:
    check_required(entry, _ENTRY_SHAPE, "arrays")
    if entry["dtype"] not in _DTYPES or entry["length"] < 0 or entry["offset"] % _ALIGNMENT:
        raise ValueError(entry)
    view: Array = np.frombuffer(mapped, entry["dtype"], entry["length"], entry["offset"])
    view.flags.writeable = False
    return view


def with_article(kind: str) -> str:
    """Return the name of a kind of file after "a" or "an"."""
    return f"an {kind}" if kind.startswith(tuple("aeiou")) else f"a {kind}"


def _damaged(name: str, reason: str) -> InputError:
    return ArraySource(name).damaged(reason)


def _too_new(name: str, version: int, newest: int) -> InputError:
    return InputError(
        f"{name}: it has format version {version}, and this tallygram reads up to {newest}; "
        "upgrade tallygram to open it"
    )
