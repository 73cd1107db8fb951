"""Reads a long, uncompressed file of UTF-8 on threads, each of which takes a range of its bytes."""

import codecs
import os
from collections.abc import Iterator
from contextlib import closing, suppress
from functools import partial
from itertools import chain, islice, pairwise
from pathlib import Path

from tallygram.basics._bytes import utf8_size
from tallygram.basics._progress import note_read
from tallygram.basics._threads import parallel_imap
from tallygram.reading.io import _bytes
from tallygram.reading.io._decoding import to_unix_lines

# The encoding is detected from this many bytes.
_HEAD_SIZE = 1 << 16


def read_in_ranges(path: str, in_order: Iterator[bytes], threads: int) -> Iterator[bytes]:
    """Yield the same chunks as `in_order`, which is a local file's `line_chunks`.

    `in_order` gives the first chunk. If that shows the file to be UTF-8, threads read the others.
    At any range that is not valid, `in_order` takes over, so it words every error and warning.
    """
    if (first := next(in_order, None)) is None:
        return
    yield first
    n_chunks = n_bytes = 0
    with suppress(OSError), Path(path).open("rb") as file:
        descriptor, size = file.fileno(), os.fstat(file.fileno()).st_size
        read = partial(_read_range, descriptor, size)
        if (
            size > 2 * _bytes.CHUNK
            and (read(0) or b"").removeprefix(codecs.BOM_UTF8) == first
            # ISO-2022 would pass for UTF-8.
            and b"\x1b$" not in os.pread(descriptor, _HEAD_SIZE, 0)
        ):
            starts = range(_bytes.CHUNK, size + _bytes.CHUNK, _bytes.CHUNK)
            with closing(parallel_imap(read, starts, threads=threads)) as chunks:
                # `line_chunks` decodes a chunk together with the start of the following one.
                for chunk, following in pairwise(chain(chunks, [b""])):
                    if chunk is None or following is None:
                        break
                    if chunk:
                        note_read(len(chunk))
                        n_chunks, n_bytes = n_chunks + 1, n_bytes + len(chunk)
                        yield chunk
                else:
                    return
    note_read(-n_bytes)
    yield from islice(in_order, n_chunks, None)


def _read_range(descriptor: int, size: int, offset: int) -> bytes | None:
    """Return the lines that end in the CHUNK bytes from `offset`, in a file of `size` bytes.

    An offset past the end gives any last line that has no line feed. The result is None if the
    lines are not UTF-8, or if this range or the one before it has no line feed.
    """
    start = offset and _find_last_line_end(descriptor, offset - _bytes.CHUNK, size)
    stop = size if offset >= size else _find_last_line_end(descriptor, offset, size)
    if start is None or stop is None:
        return None
    lines = os.pread(descriptor, stop - start, start)
    return to_unix_lines(lines) if utf8_size(lines) == stop - start else None


def _find_last_line_end(descriptor: int, offset: int, size: int) -> int | None:
    """Return the position after the last line feed in the CHUNK bytes from `offset`, if any."""
    stop = min(offset + _bytes.CHUNK, size)
    while stop > offset:
        start = max(offset, stop - (1 << 14))
        if (found := os.pread(descriptor, stop - start, start).rfind(b"\n")) >= 0:
            return start + found + 1
        stop = start
    return None
