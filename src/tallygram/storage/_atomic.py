"""Writes a file whole or not at all."""

import errno
import io
import os
import re
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TypeAlias

from tallygram._lazy import lazy_function
from tallygram.errors import OptionError, OutputError
from tallygram.storage._remote import (
    check_remote_output,
    is_url,
    uploading,
)
from tallygram.storage._temporary import remove_abandoned, temporary_beside

FilePath: TypeAlias = str | os.PathLike[str]

_MOST_LINKS = 40
# So much of the end of a long text stays in the system's cache as it is written.
_CACHED = 1 << 28
_back_up_other_kind = lazy_function("tallygram.storage._backups", "back_up_other_kind")


def as_local(path: FilePath) -> FilePath:
    """The path that a `file://` URL stands for; any other name as it is."""
    if isinstance(path, str) and path.startswith(("file://", "local://")) and "::" not in path:
        return re.sub(r"^\w+://(/(?=\w:))?", "", path)
    return path


def check_writable(path: FilePath) -> None:
    """Refuse a path that cannot be written, before any long work is spent on it."""
    if is_url(path := as_local(path)):
        check_remote_output(str(path))
        return
    if (descriptor := _descriptor_at(path)) is not None:
        try:
            os.write(descriptor, b"")
        except OSError:
            raise OutputError(f"{path}: it is not open for writing; redirect it first") from None
        return
    earlier, folder = output_status(path), real_path(path).parent
    if (earlier and stat.S_ISDIR(earlier.st_mode)) or os.fspath(path).endswith(("/", os.sep)):
        raise OutputError(f"{path}: this is a folder; give the name of a file to write")
    if earlier and not stat.S_ISREG(earlier.st_mode):
        return
    if not folder.is_dir():
        raise OutputError(f"{path}: the folder {Path(path).parent} does not exist; create it first")
    if not os.access(folder, os.W_OK):
        raise OutputError(f"{path}: no permission to write in that folder; choose another")
    # The superuser may write any file, but one that nobody else may write was locked on purpose.
    if earlier and not (earlier.st_mode & 0o222 and os.access(path, os.W_OK)):
        raise OutputError(f"{path}: the file is read-only; make it writable or choose another name")


def check_tg_path(path: FilePath) -> None:
    """As `check_writable`, and refuse a name that does not end in `.tg`, as it is likely a slip."""
    if not str(path).lower().endswith(".tg"):
        raise OptionError(f"{path}: the name must end in .tg")
    check_writable(path)


def is_stream(path: FilePath) -> bool:
    """Whether this is a pipe, a device or an open descriptor, and so is never to be replaced."""
    if is_url(path := as_local(path)):
        return False
    found = output_status(path)
    return _descriptor_at(path) is not None or bool(found and not stat.S_ISREG(found.st_mode))


@contextmanager
def replacing(path: FilePath, kind: str | None = None) -> Iterator[BinaryIO]:
    """A temporary file that takes the place of `path` once the block has ended well.

    A stream, such as `/dev/stdout`, is written to as it is. `kind` says what is being saved, if it
    is a model or an index. A saved file of any other kind is kept as NAME.bak, with a warning.
    """
    check_writable(path := as_local(path))
    if is_url(path):
        with uploading(str(path)) as upload:
            yield upload
            _back_up_other_kind(str(path), kind)
        return
    descriptor, direct = _descriptor_at(path), is_stream(path)
    with _reporting(path, direct):
        if direct:
            stream = _UnseekableFile(path if descriptor is None else os.dup(descriptor), "w")
            with io.BufferedWriter(stream) as file:
                yield file
        else:
            with _beside(real_path(path), output_status(path), kind) as temporary:
                yield temporary


@contextmanager
def extending(path: FilePath, size: int) -> Iterator[BinaryIO]:
    """The file itself, to write after its first `size` bytes. A failure cuts it back to those."""
    check_writable(path := as_local(path))
    remove_abandoned(real_path(path).parent)
    with _reporting(path, False):
        try:
            with Path(path).open("r+b") as file:
                file.seek(size)
                yield file
        except BaseException:
            with suppress(OSError):
                os.truncate(path, size)
            raise


def overwrite_start(path: FilePath, data: bytes) -> None:
    """Change a few bytes at the start of a file, which a disk does whole or not at all."""
    with _reporting(path, False), Path(as_local(path)).open("r+b", buffering=0) as file:
        file.write(data)
        os.fsync(file.fileno())


@contextmanager
def _reporting(path: FilePath, direct: bool) -> Iterator[None]:
    try:
        yield
    except (BrokenPipeError, OutputError):
        raise
    except OSError as error:
        remedy = "Free some space or choose another place"
        if isinstance(error, PermissionError):
            remedy = "Close any program that has it open, or choose another name"
        kept = "" if direct else "; any earlier file of that name is unchanged"
        raise OutputError(
            f"{path}: could not be written ({error.strerror or error}){kept}. {remedy}"
        ) from error


class _UnseekableFile(io.FileIO):
    """A pipe or descriptor. Others may have written to it before, so it refuses to seek."""

    def seekable(self) -> bool:
        return False


@contextmanager
def _beside(target: Path, earlier: os.stat_result | None, kind: str | None) -> Iterator[BinaryIO]:
    """A temporary file in the target's folder, renamed to the target if the block ends well."""
    with temporary_beside(target) as (temporary, file):
        if earlier:
            _inherit(temporary, target, earlier)
        yield file
        file.flush()
        os.fsync(file.fileno())
        file.close()
        if target.exists():
            _back_up_other_kind(str(target), kind)
        temporary.replace(target)


def _inherit(new: Path, old: Path, earlier: os.stat_result) -> None:
    """Give a file another's group, owner, access list and mode, as far as this user may."""
    if hasattr(os, "chown"):
        for owner, group in ((-1, earlier.st_gid), (earlier.st_uid, -1)):
            with suppress(OSError):
                os.chown(new, owner, group)
    if hasattr(os, "listxattr"):
        with suppress(OSError):
            for name in os.listxattr(old):
                with suppress(OSError):
                    os.setxattr(new, name, os.getxattr(old, name))
    with suppress(PermissionError):  # FAT and some network disks have no modes.
        new.chmod(stat.S_IMODE(earlier.st_mode))


def write_behind(file: BinaryIO, data: bytes | memoryview) -> None:
    """Write, and let the disk start on it now, so that the closing sync has little to wait for."""
    file.write(data)
    if hasattr(os, "posix_fadvise"):
        with suppress(OSError):
            size = len(data)
            os.posix_fadvise(file.fileno(), file.tell() - size, size, os.POSIX_FADV_DONTNEED)


def forget_written(file: BinaryIO) -> None:
    """Let the system reuse the memory for what is long on the disk, instead of finding more."""
    with suppress(AttributeError, OSError):
        if (stop := file.tell() - _CACHED) > 0:
            start = max(0, stop - _CACHED // 4)
            os.posix_fadvise(file.fileno(), start, stop - start, os.POSIX_FADV_DONTNEED)


def write_all_behind(file: BinaryIO, view: memoryview) -> None:
    """`write_behind`, 16 MiB at a time."""
    for start in range(0, len(view), 1 << 24):
        write_behind(file, view[start : start + (1 << 24)])


def real_path(path: FilePath) -> Path:
    """The path with its links followed. Unlike `Path.resolve`, this does not raise on a loop."""
    return Path(os.path.realpath(path))


def output_status(path: FilePath) -> os.stat_result | None:
    """What is now at a path that is to be written, if anything."""
    try:
        return Path(path).stat()
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        reason = "its links form a loop" if error.errno == errno.ELOOP else error.strerror
        raise OutputError(f"{path}: cannot be written ({reason}); choose another name") from error


def _descriptor_at(path: FilePath) -> int | None:
    """The open file of this process that a name such as `/dev/stdout` or `/dev/fd/3` leads to."""
    descriptor_folders = re.compile(rf"/dev/fd|/proc/{os.getpid()}(/task/\d+)?/fd")
    place = Path(path)
    for _ in range(_MOST_LINKS):
        folder = real_path(place.parent)
        if place.name.isdecimal() and descriptor_folders.fullmatch(str(folder)):
            return int(place.name)
        try:
            place = folder / place.readlink()
        except OSError:
            break
    return None
