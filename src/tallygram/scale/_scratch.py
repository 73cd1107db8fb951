"""The folder that work spills to: where it is, who may use it, and how it is removed."""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tallygram.errors import OutputError, argument, redacted
from tallygram.storage._remote import check_folder, has_folders, is_url, reaching

# Other users may add files and open those that they know by name, but may not list any.
_DROP_BOX = 0o1733
# A program that removes the folder once its input closes, as that does if this process is killed.
_SWEEPER = f"""
import os, sys
folder = os.fsdecode(sys.stdin.buffer.read())
sys.path[:] = sys.argv[1:]
from {__name__} import remove
remove(folder)
"""


def new_name(place: str | None) -> str:
    """A folder that is yet to be made in `place`, or else in the system's temporary folder."""
    name = f"tallygram-{os.urandom(6).hex()}"
    if place is None:
        # Work that fits in memory needs no folder, and any other fails when it makes it.
        with suppress(OSError):
            return os.path.realpath(Path(tempfile.gettempdir(), name))
        return str(Path(os.devnull, name))
    place = place.removeprefix("file://") if os.name == "posix" else place
    try:
        if is_url(place):
            check_folder(place)
            return f"{place.removesuffix('/')}/{name}"
        folder = os.path.realpath(Path(place, name))
        Path(folder).mkdir()
        Path(folder).rmdir()
    except OSError as error:
        raise _unfit(place, error) from error
    return folder


@contextmanager
def made(folder: str, shared: bool) -> Iterator[None]:
    """Make the folder, and remove it after the block. If `shared`, other users can use it."""
    with _sweeper(folder):
        try:
            _make(folder, shared)
        except OSError as error:
            raise _unfit(folder.rpartition("/")[0] or folder, error) from error
        yield


def _make(folder: str, shared: bool) -> None:
    if not is_url(folder):
        Path(folder).mkdir(0o700)
        if shared:
            allow(folder, _DROP_BOX)
    elif has_folders(folder):
        with reaching(folder) as (system, path):
            system.mkdir(path)


def allow(path: str, mode: int) -> None:
    """Set a mode whatever the umask, on a disk that has modes."""
    with suppress(OSError):
        Path(path).chmod(mode)


@contextmanager
def _sweeper(folder: str) -> Iterator[None]:
    """Remove the folder after the block; or have a small process do so, if this one is killed."""
    process = None
    # In a frozen program, the executable is not Python.
    if sys.executable and not getattr(sys, "frozen", False):
        with suppress(OSError):
            process = subprocess.Popen(
                [sys.executable, "-P", "-c", _SWEEPER, *sys.path],
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                # So that Ctrl-C, or a terminal that closes, does not end it too.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
            assert process.stdin
            # Not an argument, since any user can see those, and a URL may have a password.
            process.stdin.write(os.fsencode(folder))
    try:
        yield
    finally:
        remove(folder)
        if process:
            process.kill()
            process.communicate()


def remove(folder: str) -> None:
    """Remove a folder, as far as that can be done."""
    # A worker's last task may add a file while the folder is being emptied.
    for _ in range(3):
        if not is_url(folder):
            shutil.rmtree(folder, ignore_errors=True)
            continue
        try:
            with reaching(folder) as (system, path):
                # Given the folder alone, `rm` would take any `[` or `*` in its name for a pattern.
                for name in system.find(path):
                    with suppress(FileNotFoundError):
                        system.rm_file(name)
                if has_folders(folder):
                    system.rmdir(path)
        except OSError:
            return


def _unfit(place: str, error: OSError) -> OutputError:
    remedy = getattr(
        error, "remedy", f"give a {argument('--temp-dir')} that exists and can be written to"
    )
    return OutputError(
        f"{redacted(place)}: cannot hold temporary files ({error.strerror or error}); {remedy}"
    )


@contextmanager
def local_folder(beside: str) -> Iterator[Path]:
    """A folder on this machine for the block: within `beside`, unless that is a URL."""
    place = new_name(None if is_url(beside) else beside)
    with made(place, shared=False):
        yield Path(place)
