"""Chooses, creates and removes the temporary folder that large jobs spill to."""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tallygram.errors import OutputError, argument, redact_urls
from tallygram.storage._remote import check_folder, has_folders, is_url, open_file_system

# Other users may add files and open those that they know by name, but may not list any.
_DROP_BOX_MODE = 0o1733
# This program removes the folder when its standard input closes, which happens if the parent
# process is killed.
_WATCHDOG_SCRIPT = f"""
import os, sys
folder = os.fsdecode(sys.stdin.buffer.read())
sys.path[:] = sys.argv[1:]
from {__name__} import remove
remove(folder)
"""


def new_folder_path(place: str | None) -> str:
    """Return the path for a new folder in `place`, or by default in the system's temporary folder.

    The folder is not left in existence. Raise OutputError if `place` cannot hold one.
    """
    name = f"tallygram-{os.urandom(6).hex()}"
    if place is None:
        # Work that fits in memory needs no folder. Other work fails later, on creating it.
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
        raise _unusable_folder_error(place, error) from error
    return folder


@contextmanager
def temporary_folder(folder: str, shared: bool) -> Iterator[None]:
    """Create the folder for a `with` block, and then remove it. `shared` admits other users."""
    with _ensure_removal(folder):
        try:
            _create_folder(folder, shared)
        except OSError as error:
            raise _unusable_folder_error(folder.rpartition("/")[0] or folder, error) from error
        yield


def _create_folder(folder: str, shared: bool) -> None:
    """Create a folder, here or at a URL. If it is local and `shared`, others may add files."""
    if not is_url(folder):
        Path(folder).mkdir(0o700)
        if shared:
            set_permissions(folder, _DROP_BOX_MODE)
    elif has_folders(folder):
        with open_file_system(folder) as (system, path):
            system.mkdir(path)


def set_permissions(path: str, mode: int) -> None:
    """Set a path's permissions regardless of the umask, if its file system supports them."""
    with suppress(OSError):
        Path(path).chmod(mode)


@contextmanager
def _ensure_removal(folder: str) -> Iterator[None]:
    """Remove the folder after the `with` block, by a watchdog if this process is killed."""
    process = None
    # In a frozen program, the executable is not Python.
    if sys.executable and not getattr(sys, "frozen", False):
        with suppress(OSError):
            process = subprocess.Popen(
                [sys.executable, "-P", "-c", _WATCHDOG_SCRIPT, *sys.path],
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                # A new session keeps Ctrl-C or a closed terminal from ending the watchdog too.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
            assert process.stdin
            # The folder is not passed as an argument, since any user can see arguments and a URL
            # may contain a password.
            process.stdin.write(os.fsencode(folder))
    try:
        yield
    finally:
        remove(folder)
        if process:
            process.kill()
            process.communicate()


def remove(folder: str) -> None:
    """Remove a folder and its files, ignoring any errors."""
    # A worker's last task may add a file while the folder is being emptied.
    for _ in range(3):
        if not is_url(folder):
            shutil.rmtree(folder, ignore_errors=True)
            continue
        try:
            with open_file_system(folder) as (system, path):
                # Given the folder alone, `rm` would take any `[` or `*` in its name for a pattern.
                for name in system.find(path):
                    with suppress(FileNotFoundError):
                        system.rm_file(name)
                if has_folders(folder):
                    system.rmdir(path)
        except OSError:
            return


def _unusable_folder_error(place: str, error: OSError) -> OutputError:
    """Return the error for a location that cannot hold temporary files."""
    remedy = getattr(
        error, "remedy", f"give a {argument('--temp-dir')} that exists and can be written to"
    )
    return OutputError(
        f"{redact_urls(place)}: cannot hold temporary files ({error.strerror or error}); {remedy}"
    )


@contextmanager
def local_folder(beside: str) -> Iterator[Path]:
    """Yield a temporary folder on this machine, inside `beside` unless that is a URL."""
    place = new_folder_path(None if is_url(beside) else beside)
    with temporary_folder(place, shared=False):
        yield Path(place)
