"""Locks a file, so that programs that change it take turns."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from tallygram.basics._progress import note_stage
from tallygram.errors import OutputError
from tallygram.storage._atomic import (
    FilePath,
    as_local,
    check_writable,
    output_status,
    real_path,
)
from tallygram.storage._remote import is_url
from tallygram.storage._temporary import hidden_path_beside


@contextmanager
def lock_file(path: FilePath) -> Iterator[None]:
    """Hold an exclusive lock on `path` in the `with` block, first waiting for any other holder."""
    from filelock import FileLock

    if is_url(path := as_local(path)):
        raise OutputError(
            f"{path}: a file at a URL cannot be locked, so two changes at once would lose one; "
            "change a local copy, and upload that"
        )
    check_writable(path)
    lock_path = hidden_path_beside(real_path(path), "lock")
    note_stage("waiting for another program that is changing it")
    while True:
        # Each holder removes the lock file, so a lock counts only if the file that was opened is
        # still the one at that path.
        with lock_path.open("ab") as opened:
            with suppress(OSError):
                lock_path.chmod(0o666)
            with FileLock(lock_path):
                now = output_status(lock_path)
                if not now or not os.path.samestat(now, os.fstat(opened.fileno())):
                    continue
                note_stage("")
                try:
                    yield
                finally:
                    opened.close()
                    with suppress(OSError):
                        lock_path.unlink()
                return
