"""Plain text files: one document, in pieces if it is long, or a document a line."""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from tallygram.reading.core._blocks import Block, Document, IdRun
from tallygram.reading.io import _bytes

# Where to cut a long file, best first: no sentence runs over a blank line, and few over the others.
_CUTS = [
    re.compile(rb"(?s).*\n[ \t]*\n"),
    re.compile(rb"(?s).*[.!?]\n(?=[A-Z])"),
    re.compile(rb"(?s).*\n"),
]


def whole_file(chunks: Iterable[bytes], name: str) -> Iterator[Document | Block]:
    """The file as one document. Where it is cut depends on the text alone, not on how it came."""
    size = _bytes.CHUNK
    held = b""
    cut_already = False
    for chunk in chunks:
        held += chunk
        start = 0
        while len(held) - start > size and (cut := _cut(held, start, size)) < len(held):
            yield _piece(held[start:cut], name, unfinished=True)
            start, cut_already = cut, True
        held = held[start:]
    yield _piece(held, name, unfinished=False) if cut_already else _whole(held, name)


def _cut(data: bytes, start: int, size: int) -> int:
    """Where to end the piece from `start`: at the best break near `size` bytes, or a line's end."""
    stop = start + size
    for pattern in _CUTS:
        if found := pattern.match(data, max(start, stop - (1 << 14)), stop):
            return found.end()
    return data.find(b"\n", stop) + 1 or len(data)


def _whole(data: bytes, name: str) -> Document | Block:
    """A short file, as a document that can share a block; unless bad bytes were kept in it."""
    try:
        return Document(name, data.decode(), _plain_file=True)
    except UnicodeDecodeError:
        return _piece(data, name, unfinished=False)


def _piece(data: bytes, name: str, unfinished: bool) -> Block:
    ends = np.array([0, len(data)], np.int64)
    return Block(data, ends[:1], ends[1:], [name].copy, unfinished=unfinished, plain_file=True)


def each_line(chunks: Iterable[bytes], name: str) -> Iterator[Block | None]:
    """Every line as a document, blank ones too, so that results stay in step with the input."""
    first = 1
    for chunk in chunks:
        if chunk == _bytes.PAUSE:
            yield None
            continue
        stops = np.flatnonzero(np.frombuffer(chunk, np.uint8) == 10)
        if not chunk.endswith(b"\n"):
            stops = np.append(stops, len(chunk))
        starts = np.append(0, stops[:-1] + 1)
        run = IdRun(name, first, len(stops))
        yield Block(chunk, starts, stops, run.ids, id_run=run)
        first += len(stops)
