"""Has programs that change one file take turns."""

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
from tallygram.storage._temporary import hidden_beside


@contextmanager
def locked(path: FilePath) -> Iterator[None]:
    """Hold this while reading, changing and replacing a file; others who do so wait their turn."""
    from filelock import FileLock

    if is_url(path := as_local(path)):
        raise OutputError(
            f"{path}: a file at a URL cannot be locked, so two changes at once would lose one; "
            "change a local copy, and upload that"
        )
    check_writable(path)
    marker = hidden_beside(real_path(path), "lock")
    note_stage("waiting for another program that is changing it")
    while True:
        # Each holder removes the marker, so a lock counts only if the marker is still the same.
        with marker.open("ab") as seen:
            with suppress(OSError):
                marker.chmod(0o666)
            with FileLock(marker):
                now = output_status(marker)
                if not now or not os.path.samestat(now, os.fstat(seen.fileno())):
                    continue
                note_stage("")
                try:
                    yield
                finally:
                    seen.close()
                    with suppress(OSError):
                        marker.unlink()
                return
