"""Makes temporary files that a later run removes if their writer was killed.

A writer holds a lock on its file, and the system releases the lock however the process ends. So a
temporary file that can be locked has no writer. Some network disks do not share locks between
machines, so a file's name also says which machine made it.
"""

import os
import re
import stat
import sys
import time
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

_NAME = re.compile(r"(?s)\..*\.tallygram-(?P<machine>[0-9a-f]{8})-[0-9a-f]{8}\.tmp")
# Another machine's lock may not be visible here, so its file must also be this many seconds old.
_OTHER_MACHINE_AGE = 24 * 60 * 60
# Windows cannot remove an open file, but a writer closes its own just before it renames it.
_WINDOWS_AGE = 60
# A process searches a folder with more entries than this only once, however often it writes there.
_LARGE_FOLDER = 1000
_searched_large_folders: set[Path] = set()


def hidden_path_beside(target: Path, suffix: str) -> Path:
    """Return the path of a hidden file that is named after `target`, in the same folder."""
    return target.with_name(f".{target.name[:50]}.{suffix}")


@contextmanager
def open_temporary_beside(target: Path, mode: int = 0o666) -> Iterator[tuple[Path, BinaryIO]]:
    """Make a hidden file in the target's folder, and remove it after the block unless it has moved.

    The block may close the file. It stays locked until the block ends.
    """
    remove_abandoned(target.parent)
    while True:
        path = hidden_path_beside(target, f"tallygram-{_machine()}-{os.urandom(4).hex()}.tmp")
        with ExitStack() as stack:
            stack.callback(_remove, path)
            file = stack.enter_context(
                open(path, "xb", opener=lambda name, flags: os.open(name, flags, mode))
            )
            if os.name == "posix":
                stack.callback(os.close, descriptor := os.dup(file.fileno()))
                _lock_for_writing(descriptor)
            # Another run may have removed the file in the moment before it was locked.
            if path.exists():
                yield path, file
                return


def remove_abandoned(folder: Path) -> None:
    """Remove the temporary files that killed writers left in a folder, as far as this user may."""
    if folder in _searched_large_folders:
        return
    with suppress(OSError):
        names = os.listdir(folder)  # noqa: PTH208 (a Path for each entry would be slow)
        if len(names) > _LARGE_FOLDER:
            _searched_large_folders.add(folder)
        for found in filter(None, map(_NAME.fullmatch, names)):
            with suppress(OSError):
                _remove_unless_in_use(folder / found[0], found["machine"] == _machine())


def _remove_unless_in_use(path: Path, made_here: bool) -> None:
    """Remove the file if it has no writer. Raises OSError if it is locked or cannot be removed.

    Unless `made_here` says that this machine made it, a recent file is always kept.
    """
    status = path.lstat()
    age = time.time() - status.st_mtime
    if not stat.S_ISREG(status.st_mode) or (not made_here and age < _OTHER_MACHINE_AGE):
        return
    if sys.platform == "win32":
        if age >= _WINDOWS_AGE:
            path.unlink()
    else:
        import fcntl

        with path.open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
            path.unlink()


def _lock_for_writing(descriptor: int) -> None:
    """Lock a file, if its disk has locks. If it has none, no later run can lock and remove it."""
    if sys.platform != "win32":
        import fcntl

        with suppress(OSError):
            fcntl.flock(descriptor, fcntl.LOCK_EX)


def _machine() -> str:
    """Return eight hexadecimal digits that stand for this machine's name."""
    name = os.uname().nodename if hasattr(os, "uname") else os.environ.get("COMPUTERNAME", "")
    return f"{zlib.crc32(os.fsencode(name)):08x}"


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
