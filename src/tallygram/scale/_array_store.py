"""Arrays in temporary files, which any worker can read in part."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tallygram.basics._arrays import Array, offsets_of
from tallygram.errors import OutputError, argument, redacted
from tallygram.scale import _scratch
from tallygram.storage._remote import bytes_at, is_url, reaching


class Stored(NamedTuple):
    """A file that is one array. `base` is added to its values, so that they can be kept narrow."""

    path: str
    dtype: str
    size: int
    base: int = 0

    def read(self, start: int = 0, stop: int | None = None) -> Array:
        """`array[start:stop]`."""
        stop = self.size if stop is None else min(int(stop), self.size)
        values = np.empty(max(0, stop - int(start)), self.dtype)
        try:
            if self._fill(values, int(start) * values.itemsize) < values.nbytes:
                raise OSError("it is cut short")
        except OSError as error:
            raise OutputError(
                f"{redacted(self.path)}: this temporary file cannot be read "
                f"({error.strerror or error}); choose a {argument('--temp-dir')} that nothing "
                "clears and that every worker can see"
            ) from error
        return values + np.uint64(self.base) if self.base else values

    def _fill(self, values: Array, offset: int) -> int:
        """Read into an array from this byte on, and say how many bytes came."""
        buffer = values.view(np.uint8).data
        if is_url(self.path):
            data = bytes_at(self.path, offset, offset + len(buffer))
            buffer[: len(data)] = data
            return len(data)
        with Path(self.path).open("rb") as file:
            file.seek(offset)
            return file.readinto(buffer)


class Column:
    """Stored arrays, read as one."""

    def __init__(self, parts: Iterable[Stored]) -> None:
        self.parts = list(parts)
        self.offsets: list[int] = offsets_of([part.size for part in self.parts]).tolist()
        self.size = self.offsets[-1]

    def cut(self, start: int, stop: int) -> "Slice":
        """`column[start:stop]` as a reference to files, which is small to send to a worker."""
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
    """Stretches of stored arrays, each as (array, start, stop)."""

    pieces: list[tuple[Stored, int, int]]

    def read(self) -> Array:
        """All of them, end to end."""
        arrays = [part.read(start, stop) for part, start, stop in self.pieces]
        return arrays[0] if len(arrays) == 1 else np.concatenate(arrays or [np.zeros(0, np.uint32)])


@dataclass(frozen=True)
class Store:
    """A folder of arrays, here or at a URL. Each file has a new name, so a task can run twice.

    Attributes:
        shared: whether any user who knows a file's name may read it.
        prepare: makes the folder, if that has been put off until something is written.
    """

    folder: str
    shared: bool = False
    prepare: Callable[[], None] | None = None

    def put(self, array: Array, narrow: bool = False) -> Stored:
        """Save an array; if `narrow`, in 32 bits where its values allow."""
        if narrow and array.max(initial=0) < 2**32:
            array = array.astype(np.uint32, copy=False)
        path = f"{self.folder}/{os.urandom(16).hex()}"
        data = np.ascontiguousarray(array).view(np.uint8).data
        if self.prepare:
            self.prepare()
        try:
            if is_url(path):
                with reaching(path) as (system, inner):
                    system.pipe_file(inner, bytes(data))
            else:
                Path(path).write_bytes(data)
                if self.shared:
                    _scratch.allow(path, 0o644)
        except OSError as error:
            raise OutputError(
                f"{redacted(self.folder)}: cannot write a temporary file "
                f"({error.strerror or error}); any earlier output is unchanged. Free some space, "
                f"or choose a {argument('--temp-dir')} with room that every worker can see"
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
                with reaching(part.path) as (system, path):
                    system.rm_file(path)
            else:
                Path(part.path).unlink()


@contextmanager
def temporary_store(place: str | None, *, cluster: bool, shared: bool) -> Iterator[Store]:
    """A new folder in `place`, which is removed however the block or the process ends.

    For a `cluster` it is made at once. Otherwise that waits, as most work fits in memory.
    """
    folder = _scratch.new_name(place)
    with ExitStack() as stack:

        @cache
        def prepare() -> None:
            stack.enter_context(_scratch.made(folder, shared))

        if cluster:
            prepare()
        yield Store(folder, shared, None if cluster else prepare)
