"""Arrays in temporary files, which any worker can read in part."""

import os
import shutil
import tempfile
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tallygram._arrays import Array, offsets_of
from tallygram.errors import OutputError
from tallygram.storage._remote import is_url, open_file, remote


class Stored(NamedTuple):
    """A file that is one array. `base` is added to its values, so that they can be kept narrow."""

    path: str
    dtype: str
    size: int
    base: int = 0

    def read(self, start: int = 0, stop: int | None = None) -> Array:
        """`array[start:stop]`."""
        values = np.empty(
            max(0, min(self.size if stop is None else int(stop), self.size) - int(start)),
            self.dtype,
        )
        try:
            with open_file(self.path, "rb") as file:
                file.seek(int(start) * values.itemsize)
                if file.readinto(values.view(np.uint8).data) < values.nbytes:
                    raise OSError("it is cut short")
        except OSError as error:
            raise OutputError(
                f"{self.path}: this temporary file cannot be read ({error.strerror or error}); "
                "choose a --temp-dir that nothing clears and that every worker can see"
            ) from error
        return values + np.uint64(self.base) if self.base else values


class Column:
    """Stored arrays, read as one."""

    def __init__(self, parts: Iterable[Stored]) -> None:
        self.parts = list(parts)
        self.offsets: list[int] = offsets_of([part.size for part in self.parts]).tolist()
        self.size = self.offsets[-1]

    def cut(self, start: int, stop: int) -> "Slice":
        """A stretch of it, which is small to send to a worker."""
        return Slice(
            [
                (part, max(0, start - first), min(part.size, stop - first))
                for part, first in zip(self.parts, self.offsets, strict=False)
                if first < stop and start < first + part.size
            ]
        )

    def read(self, start: int, stop: int) -> Array:
        """`column[start:stop]`."""
        return self.cut(start, stop).read()


class Slice(NamedTuple):
    """Stretches of stored arrays."""

    pieces: list[tuple[Stored, int, int]]

    def read(self) -> Array:
        """All of them, end to end."""
        arrays = [part.read(start, stop) for part, start, stop in self.pieces]
        return arrays[0] if len(arrays) == 1 else np.concatenate(arrays or [np.zeros(0, np.uint32)])


@dataclass(frozen=True)
class Store:
    """A folder, here or at a URL. Each file has a new name, so a task can safely run twice."""

    folder: str

    def put(self, array: Array, narrow: bool = False) -> Stored:
        """Save an array; if `narrow`, in 32 bits where its values allow."""
        if narrow and array.max(initial=0) < 2**32:
            array = array.astype(np.uint32, copy=False)
        path = f"{self.folder}/{os.urandom(8).hex()}"
        try:
            with open_file(path, "wb") as file:
                file.write(np.ascontiguousarray(array).view(np.uint8).data)
        except OSError as error:
            raise OutputError(
                f"{self.folder}: cannot write a temporary file ({error.strerror or error}); any "
                "earlier output is unchanged. Free some space, or choose a --temp-dir with room "
                "that every worker can see"
            ) from error
        return Stored(path, array.dtype.str, len(array))


def discard(*groups: Iterable[Stored | None]) -> None:
    """Remove files that no task will read again. That can be slow, so nothing waits for it."""
    parts = [part for group in groups for part in group if part]
    threading.Thread(target=_remove, args=[parts], daemon=True).start()


def _remove(parts: Iterable[Stored]) -> None:
    for part in parts:
        with suppress(OSError):
            if is_url(part.path):
                system, path = remote(part.path)
                system.rm_file(path)
            else:
                Path(part.path).unlink()


@contextmanager
def temporary_store(place: str | None) -> Iterator[Store]:
    """A new folder, which is removed however the block ends."""
    try:
        place = place or tempfile.gettempdir()
    except OSError:
        place = None
    if place is None:
        # Work that fits in memory needs no folder, and any other fails when it writes.
        yield Store(os.devnull)
        return
    name = f"tallygram-{os.urandom(6).hex()}"
    folder = f"{place.rstrip('/')}/{name}" if is_url(place) else str(Path(place, name).resolve())
    system, path = remote(folder) if is_url(folder) else (None, folder)
    try:
        system.makedirs(path) if system else Path(path).mkdir(0o700)
    except OSError as error:
        raise OutputError(
            f"{place}: cannot hold temporary files ({error.strerror or error}); "
            "give a --temp-dir that exists and can be written to"
        ) from error
    try:
        yield Store(folder)
    finally:
        # A worker's last task may add a file while the folder is being emptied.
        for _ in range(3):
            with suppress(OSError):
                system.rm(path, recursive=True) if system else shutil.rmtree(path, True)
