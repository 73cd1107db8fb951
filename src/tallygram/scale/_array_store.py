"""Keeps arrays in temporary files, from which any worker can read any range."""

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
from tallygram.errors import OutputError, argument, redact_urls
from tallygram.scale import _scratch
from tallygram.storage._remote import bytes_at, is_url, open_file_system


class StoredArray(NamedTuple):
    """A reference to a temporary file that holds one array.

    Attributes:
        base: a number that is added to the values on reading, so that they can be stored in 32
            bits.
    """

    path: str
    dtype: str
    size: int
    base: int = 0

    def read(self, start: int = 0, stop: int | None = None) -> Array:
        """Read `array[start:stop]` from the file."""
        stop = self.size if stop is None else min(int(stop), self.size)
        values = np.empty(max(0, stop - int(start)), self.dtype)
        try:
            if self._read_into(values, int(start) * values.itemsize) < values.nbytes:
                raise OSError("it is cut short")
        except OSError as error:
            raise OutputError(
                f"{redact_urls(self.path)}: this temporary file cannot be read "
                f"({error.strerror or error}); choose a {argument('--temp-dir')} that nothing "
                "clears and that every worker can see"
            ) from error
        return values + np.uint64(self.base) if self.base else values

    def _read_into(self, values: Array, offset: int) -> int:
        """Fill `values` from the file at byte `offset`, and return the number of bytes read."""
        buffer = values.view(np.uint8).data
        if is_url(self.path):
            data = bytes_at(self.path, offset, offset + len(buffer))
            buffer[: len(data)] = data
            return len(data)
        with Path(self.path).open("rb") as file:
            file.seek(offset)
            return file.readinto(buffer)


class Column:
    """Several stored arrays that are read as if they were concatenated."""

    def __init__(self, parts: Iterable[StoredArray]) -> None:
        self.parts = list(parts)
        self.offsets: list[int] = offsets_of([part.size for part in self.parts]).tolist()
        self.size = self.offsets[-1]

    def cut(self, start: int, stop: int) -> "Slice":
        """Return `column[start:stop]` as references to files, which are cheap to send."""
        return Slice(
            [
                (part, max(0, start - first), min(part.size, stop - first))
                for part, first in zip(self.parts, self.offsets, strict=False)
                if first < stop and start < first + part.size
            ]
        )

    def read(self, start: int, stop: int) -> Array:
        """Read `column[start:stop]` from the files."""
        return self.cut(start, stop).read()


class Slice(NamedTuple):
    """Ranges of stored arrays, each given as (array, start, stop)."""

    ranges: list[tuple[StoredArray, int, int]]

    def read(self) -> Array:
        """Read all the ranges, and return them concatenated."""
        arrays = [part.read(start, stop) for part, start, stop in self.ranges]
        return arrays[0] if len(arrays) == 1 else np.concatenate(arrays or [np.zeros(0, np.uint32)])


@dataclass(frozen=True)
class Store:
    """A folder of temporary arrays, on this machine or at a URL.

    Each file gets a new random name, so a task can safely run twice.

    Attributes:
        shared: whether any user who knows a file's name may read it.
        prepare: a function that makes the folder, if that is deferred until the first write.
    """

    folder: str
    shared: bool = False
    prepare: Callable[[], None] | None = None

    def put(self, array: Array, narrow: bool = False) -> StoredArray:
        """Write an array to a new file. If `narrow`, use 32 bits when its values fit."""
        if narrow and array.max(initial=0) < 2**32:
            array = array.astype(np.uint32, copy=False)
        path = f"{self.folder}/{os.urandom(16).hex()}"
        data = np.ascontiguousarray(array).view(np.uint8).data
        if self.prepare:
            self.prepare()
        try:
            if is_url(path):
                with open_file_system(path) as (system, inner):
                    system.pipe_file(inner, bytes(data))
            else:
                Path(path).write_bytes(data)
                if self.shared:
                    _scratch.set_permissions(path, 0o644)
        except OSError as error:
            raise OutputError(
                f"{redact_urls(self.folder)}: cannot write a temporary file "
                f"({error.strerror or error}); any earlier output is unchanged. Free some space, "
                f"or choose a {argument('--temp-dir')} with enough space that every worker can see"
            ) from error
        return StoredArray(path, array.dtype.str, len(array))


def discard(*groups: Iterable[StoredArray | None]) -> None:
    """Delete stored arrays that no task will read again, in the background as it is slow."""
    parts = [part for group in groups for part in group if part]
    threading.Thread(target=_remove_files, args=[parts], daemon=True).start()


def _remove_files(parts: Iterable[StoredArray]) -> None:
    """Delete the files of these arrays, here or at URLs, and ignore any failure."""
    for part in parts:
        with suppress(OSError):
            if is_url(part.path):
                with open_file_system(part.path) as (system, path):
                    system.rm_file(path)
            else:
                Path(part.path).unlink()


@contextmanager
def temporary_store(place: str | None, *, cluster: bool, shared: bool) -> Iterator[Store]:
    """Yield a store in a new folder under `place`, which is removed however the process ends.

    For a `cluster` the folder is made immediately. Otherwise it is made on the first write, since
    most work fits in memory. It is removed when the `with` block ends. If it is `shared`, other
    users may add files to it.
    """
    folder = _scratch.new_folder_path(place)
    with ExitStack() as stack:

        @cache
        def prepare() -> None:
            stack.enter_context(_scratch.temporary_folder(folder, shared))

        if cluster:
            prepare()
        yield Store(folder, shared, None if cluster else prepare)
