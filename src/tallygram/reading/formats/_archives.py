"""Reads zip and tar archives like folders. No member is ever written to disk under its name."""

import io
import math
import posixpath
import tarfile
from collections import OrderedDict
from collections.abc import Callable, Iterator
from functools import partial
from typing import IO, Any

from tallygram.errors import InputError
from tallygram.reading.core._input_file import ArchiveError, InputFile, UnreadableError
from tallygram.reading.core._zip import ZIP_ERRORS, check_compression, open_zip
from tallygram.reading.io._input_path import InputPath
from tallygram.reading.io._paths import is_hidden_or_junk

# An archive may unpack to this many bytes, or to this multiple of its own size if that is more.
_ALWAYS_ALLOWED_BYTES, _MAX_EXPANSION_RATIO = 1 << 28, 200
# A tar archive is read as a stream, so this many bytes of it are kept for its hard links.
_KEPT_FOR_LINKS = 1 << 26


class UnpackLimit:
    """A limit on the bytes unpacked from one archive and those in it, against zip bombs."""

    def __init__(self, name: str, size: int | None) -> None:
        self._name = name
        self._left = (
            math.inf if size is None else max(_ALWAYS_ALLOWED_BYTES, _MAX_EXPANSION_RATIO * size)
        )

    def add(self, size: int) -> None:
        """Count `size` more unpacked bytes, and raise ArchiveError if they exceed the limit."""
        self._left -= size
        if self._left < 0:
            what = f"an archive that unpacks to over {_MAX_EXPANSION_RATIO} times its size"
            raise ArchiveError(self._name, what, "if that is right, unpack it and give the folder")


def zip_members(file: InputFile, unpacked: UnpackLimit) -> Iterator[InputPath]:
    """Yield a zip archive's files in name order. Read each before asking for the next."""
    with open_zip(file, "zip archive") as archive:
        entries = [each for each in archive.infolist() if not each.is_dir()]
        unpacked.add(sum(each.file_size + 512 for each in entries))
        entries = [each for each in entries if _is_wanted(each.filename)]
        for entry in entries:
            check_compression(file, entry)
        for entry in sorted(entries, key=lambda each: each.filename.split("/")):
            is_link = entry.external_attr >> 28 == 0o12
            opener = partial(_refuse_link, file) if is_link else partial(archive.open, entry)
            yield _make_member_path(file, entry.filename, opener)


def tar_members(file: InputFile, unpacked: UnpackLimit) -> Iterator[InputPath]:
    """Yield a tar archive's files in stored order. Read each before asking for the next."""
    recent = _RecentFiles(file, unpacked)
    try:
        with tarfile.open(fileobj=io.BufferedReader(_ChunkFile(file.chunks)), mode="r|") as archive:
            while entry := archive.next():
                unpacked.add(entry.size + 512)
                opener: Callable[[], IO[bytes] | None]
                if entry.issym():
                    opener = partial(_refuse_link, file)
                elif entry.islnk():
                    opener = partial(recent.open, entry.linkname)
                elif not entry.isfile():
                    continue
                elif entry.size <= _KEPT_FOR_LINKS and (stream := archive.extractfile(entry)):
                    opener = partial(io.BytesIO, recent.keep(entry.name, stream.read()))
                else:
                    opener = partial(archive.extractfile, entry)
                if _is_wanted(entry.name):
                    yield _make_member_path(file, entry.name, opener)
            # `tarfile` takes a header that is damaged or cut off for the end.
            if set(archive.fileobj.read(512)) != {0}:
                raise tarfile.ReadError("it does not end as it should")
    except tarfile.TarError as error:
        raise _make_archive_error(file, error) from error


class _RecentFiles:
    """A cache of a tar archive's latest files, since a hard link only names an earlier file."""

    def __init__(self, file: InputFile, unpacked: UnpackLimit) -> None:
        self._name, self._unpacked = file.name, unpacked
        self._contents, self._size = OrderedDict[str, bytes](), 0

    def keep(self, name: str, data: bytes) -> bytes:
        """Cache a file's bytes, evicting the oldest files if needed, and return the bytes."""
        name = posixpath.normpath(name)
        if name in self._contents:
            self._size -= len(self._contents.pop(name)) + tarfile.BLOCKSIZE
        self._contents[name] = data
        self._size += len(data) + tarfile.BLOCKSIZE
        while self._size > _KEPT_FOR_LINKS:
            self._size -= len(self._contents.popitem(last=False)[1]) + tarfile.BLOCKSIZE
        return data

    def open(self, name: str) -> IO[bytes]:
        """Open the file that a hard link names."""
        if (data := self._contents.get(posixpath.normpath(name))) is None:
            what = f"a hard link to a file that is not in the {_KEPT_FOR_LINKS >> 20} MiB before it"
            raise UnreadableError(self._name, what, "unpack the archive and give the folder")
        self._unpacked.add(len(data))
        return io.BytesIO(data)


def _refuse_link(file: InputFile) -> IO[bytes]:
    raise UnreadableError(file.name, "a symbolic link", "unpack the archive and give the folder")


def _is_wanted(name: str) -> bool:
    """Return whether no component of a member's path is hidden or junk."""
    return not any(is_hidden_or_junk(part) for part in name.split("/") if part not in (".", ".."))


def _make_archive_error(file: InputFile, error: Exception) -> ArchiveError:
    """Return the error for a damaged archive."""
    damage = file.damaged("archive", error)
    return ArchiveError(file.name, damage.what, damage.remedy)


def _make_member_path(
    file: InputFile, name: str, opener: Callable[[], IO[bytes] | None]
) -> InputPath:
    """Return the `InputPath` of a file in an archive, whose bytes come from `opener`."""

    def chunks() -> Iterator[bytes]:
        try:
            with opener() or io.BytesIO() as stream:
                yield from iter(lambda: stream.read(1 << 21), b"")
        except InputError:
            raise
        except (*ZIP_ERRORS, OSError, tarfile.TarError) as error:
            raise _make_archive_error(file, error) from error

    path = f"{file.name}/{name.removeprefix('./').lstrip('/')}"
    return InputPath(path, found=True, unpack=chunks)


class _ChunkFile(io.RawIOBase):
    """A read-only binary file over an iterator of chunks."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks, self._unread = filter(None, chunks), memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._unread = self._unread or memoryview(next(self._chunks, b""))
        size = min(len(buffer), len(self._unread))
        buffer[:size], self._unread = self._unread[:size], self._unread[size:]
        return size
