"""Writes a file whole or not at all."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TypeAlias

from tallygram.errors import OptionError, OutputError
from tallygram.storage._remote import is_url, remote

FilePath: TypeAlias = str | os.PathLike[str]


def check_writable(path: FilePath) -> None:
    """Refuse a path that cannot be written, before any long work is spent on it."""
    if is_url(path):
        remote(str(path))
        return
    target = Path(path).resolve()
    if target.is_dir():
        raise OutputError(f"{path}: this is a folder; give the name of a file to write")
    if not target.parent.is_dir():
        raise OutputError(f"{path}: the folder {Path(path).parent} does not exist; create it first")
    if not _is_device(path) and not os.access(target.parent, os.W_OK):
        raise OutputError(f"{path}: no permission to write in that folder; choose another")


def check_tg_path(path: FilePath) -> None:
    """As `check_writable`; and a name that is not `.tg` is more likely a slip than meant."""
    if not str(path).lower().endswith(".tg"):
        raise OptionError(f"{path}: the name must end in .tg")
    check_writable(path)


def refuse_overwriting(output: str, inputs: list[str]) -> None:
    """Never write over what is being read."""
    if any(path != "-" and Path(path).resolve() == Path(output).resolve() for path in inputs):
        raise OptionError(f"{output}: this is also an input; choose another name for the output")


@contextmanager
def replacing(path: FilePath) -> Iterator[BinaryIO]:
    """A temporary file that takes the place of `path` once the block has ended well."""
    check_writable(path)
    target = Path(path).resolve()
    temporary = target.with_name(f".{target.name[:50]}.{os.urandom(4).hex()}.tmp")
    try:
        if is_url(path):
            with _uploading(str(path)) as upload:
                yield upload
            return
        if _is_device(path):
            with Path(path).open("wb") as file:
                yield file
            return
        with temporary.open("xb") as file:
            if target.exists():
                shutil.copymode(target, temporary)
            yield file
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(target)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise OutputError(
            f"{path}: could not be written ({error.strerror or error}); any earlier file of that "
            "name is unchanged. Free some space or choose another place"
        ) from error
    finally:
        with suppress(OSError):
            temporary.unlink()


@contextmanager
def _uploading(url: str) -> Iterator[BinaryIO]:
    system, target = remote(url)
    temporary = f"{target}.{os.urandom(4).hex()}.tmp"
    with tempfile.TemporaryDirectory() as folder:
        with Path(folder, "upload").open("wb") as file:
            yield file
        try:
            system.put_file(file.name, temporary)
            system.mv(temporary, target)
        finally:
            with suppress(OSError):
                system.rm_file(temporary)


def write_behind(file: BinaryIO, data: bytes | memoryview) -> None:
    """Write, and let the disk start on it now, so that the closing sync has little to wait for."""
    file.write(data)
    if hasattr(os, "posix_fadvise"):
        with suppress(OSError):
            size = len(data)
            os.posix_fadvise(file.fileno(), file.tell() - size, size, os.POSIX_FADV_DONTNEED)


def _is_device(path: FilePath) -> bool:
    """A pipe or /dev/null, say: it must be written to, never replaced."""
    return Path(path).exists() and not Path(path).is_file()
