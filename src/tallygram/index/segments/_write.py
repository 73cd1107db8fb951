"""Writes an index's file, so that programs that change it at once do not undo each other's work."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from tallygram.basics._arrays import Array
from tallygram.errors import OutputError
from tallygram.index.segments._contents import IndexContents
from tallygram.index.segments._segment_builder import SegmentArrays
from tallygram.index.segments._settings import IndexSettings
from tallygram.reading.core._source import Source
from tallygram.reading.formats._saved_index import INDEX_KIND, INDEX_VERSION
from tallygram.storage._atomic import FilePath, as_local
from tallygram.storage._container import Container, extend_container, is_container, write_container
from tallygram.storage._locking import locked
from tallygram.storage._remote import is_url


def turn_to_write(path: FilePath) -> AbstractContextManager[None]:
    """The file's lock. A URL has none, and nothing can be added to an index there."""
    return nullcontext() if is_url(as_local(path)) else locked(path)


@dataclass
class IndexFile:
    """The file that an index was opened from, and a `stamp` of what it held when last seen.

    The indexes that `Index.add` makes from that one share this object, so that saving one of them
    does not count as another program's change.
    """

    path: str
    stamp: bytes

    @classmethod
    def of(cls, container: Container) -> "IndexFile":
        """The file as it was opened."""
        return cls(os.path.realpath(as_local(container.name)), container.prefix)

    def check_unchanged(self, path: FilePath) -> None:
        """Refuse to replace the file if another index has been saved there in the meantime."""
        if self._stamp_at(path) not in (None, self.stamp):
            raise OutputError(
                f"{path}: it has changed since this index was loaded, and saving would lose that "
                "change; add documents with Index.add_to, or save under another name"
            )

    def note_saved(self, path: FilePath) -> None:
        """After saving to `path`: if it is this file, remember its new stamp."""
        self.stamp = self._stamp_at(path) or self.stamp

    def _stamp_at(self, path: FilePath) -> bytes | None:
        if os.path.realpath(as_local(path)) != self.path or not is_container(self.path):
            return None
        with Path(self.path).open("rb") as file:
            return file.read(len(self.stamp))


def write_index(
    path: FilePath,
    settings: IndexSettings,
    kept: Sequence[SegmentArrays],
    new: Iterable[SegmentArrays] = (),
    old: Container | None = None,
) -> None:
    """Write each segment as it is made. If the `old` file has the `kept` ones, it is extended."""
    meta, others = settings.saved()
    meta["segments"] = len(kept) if old else 0

    def named(segments: Iterable[SegmentArrays]) -> Iterator[tuple[str, Array]]:
        for arrays in segments:
            yield from ((f"{meta['segments']}/{name}", arrays[name]) for name in sorted(arrays))
            meta["segments"] += 1
            del arrays

    if old is None:
        write_container(
            path, INDEX_KIND, INDEX_VERSION, meta, chain(others.items(), named(chain(kept, new)))
        )
    else:
        names = [
            *others,
            *(f"{number}/{name}" for number, arrays in enumerate(kept) for name in arrays),
        ]
        extend_container(path, old, names, meta, named(new))


def add_to_file(path: FilePath, container: Container, source: Source, budget: int) -> None:
    """Add documents to an index's file, in place if that is sound.

    The file is written anew if its lists are out of date, if a quarter of it would be unused, or if
    it has other hard links, which must not change with it.
    """
    contents = IndexContents.open(container)
    count, new = contents.grown(source, budget)
    kept = contents.segments()[:count]
    in_use = sum(array.nbytes for arrays in kept for array in arrays.values())
    extends = contents.is_as_saved and 4 * in_use > 3 * container.size
    extends &= Path(as_local(path)).stat().st_nlink == 1
    write_index(path, contents.settings, kept, new, container if extends else None)
