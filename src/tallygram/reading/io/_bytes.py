"""Reads the bytes of input files, decompressed, in chunks."""

import os
import re
import select
import stat
import sys
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing, nullcontext
from itertools import chain
from pathlib import Path
from typing import BinaryIO

from tallygram.basics._progress import note_read
from tallygram.errors import InputError, redacted
from tallygram.storage._compression import codec_of, decompress
from tallygram.storage._remote import chunks_at, is_url, size_at, unreachable
from tallygram.storage._remote_errors import RemoteError

STDIN = "-"
CHUNK = 1 << 21
# Token offsets within a block are 32-bit.
LONGEST_LINE = 1 << 30
# An empty chunk says that a pipe has gone quiet, so what has come should be dealt with now.
PAUSE = b""

_QUIET_SECONDS = 0.02


def display_name(path: str) -> str:
    """What messages and document ids call this input. It has no URL's password."""
    if path == STDIN:
        return "stdin"
    return redacted(os.fsencode(path).decode(errors="backslashreplace"))


def can_be_read_again(path: str) -> bool:
    """Whether this is a file, here or at a URL, and not a pipe."""
    return path != STDIN and (is_url(path) or Path(path).is_file())


def absolute_name(path: str) -> str:
    """A name that opens the same file from any working folder."""
    return path if is_url(path) else str(Path(path).absolute())


def check_exists(path: str) -> None:
    """Refuse an input that is not there."""
    size_of(path)


def size_of(path: str) -> int | None:
    """An input's bytes as they are stored; None for a pipe, or if its server does not say."""
    try:
        if is_url(path):
            return size_at(path)
        status = None if path == STDIN else Path(path).stat()
        return status.st_size if status and stat.S_ISREG(status.st_mode) else None
    except OSError as error:
        raise unreadable(path, error) from error


def byte_chunks(path: str, unpack: Callable[[], Iterator[bytes]] | None = None) -> Iterator[bytes]:
    """Yield a file's contents in chunks of CHUNK bytes or so, with a PAUSE when a pipe runs dry.

    For a file in an archive, `unpack` gives the bytes and `path` only names it.
    """
    try:
        with closing(_stored_chunks(path, unpack)) as stored:
            head, chunks = peek(map(_noted, stored), 1)
            codec = codec_of(head)
            yield from _gather(decompress(chunks, codec, display_name(path)) if codec else chunks)
    except OSError as error:
        raise unreadable(path, error) from error


def peek(chunks: Iterator[bytes], size: int) -> tuple[bytes, Iterator[bytes]]:
    """Up to 64 KiB from the start, having waited for `size` bytes; and all the chunks again."""
    taken = []
    for chunk in chunks:
        taken.append(chunk)
        if sum(map(len, taken)) >= size:
            break
    return b"".join(chunk[: 1 << 16] for chunk in taken), chain(taken, chunks)


def _stored_chunks(
    path: str, unpack: Callable[[], Iterator[bytes]] | None
) -> Generator[bytes, None, None]:
    """A file's bytes before they are decompressed."""
    if unpack:
        yield from unpack()
        return
    if is_url(path):
        yield from _gather(chunks_at(path, CHUNK))
        return
    with nullcontext(sys.stdin.buffer) if path == STDIN else Path(path).open("rb") as file:
        yield from _read(file)


def _read(file: BinaryIO) -> Iterator[bytes]:
    if not _is_live(file):
        yield from iter(lambda: file.read(CHUNK), b"")
        return
    while data := os.read(file.fileno(), CHUNK):
        yield data
        if not select.select([file], [], [], _QUIET_SECONDS)[0]:
            yield PAUSE


def _noted(data: bytes) -> bytes:
    """Pass a chunk on, and count its bytes for the progress note."""
    note_read(len(data))
    return data


def _is_live(file: BinaryIO) -> bool:
    """A pipe or terminal, on a system where one can ask whether it has more to say."""
    try:
        return os.name == "posix" and not stat.S_ISREG(os.fstat(file.fileno()).st_mode)
    except OSError:
        return False


def _gather(pieces: Iterable[bytes]) -> Iterator[bytes]:
    """Join small pieces, and cut large ones, into chunks of about CHUNK bytes. PAUSEs are kept."""
    held: list[bytes] = []
    size = 0
    for piece in pieces:
        held.append(piece)
        size += len(piece)
        if size >= CHUNK or (size and piece == PAUSE):
            data, held, size = b"".join(held), [], 0
            for start in range(0, len(data), 2 * CHUNK):
                yield data[start : start + 2 * CHUNK]
        if piece == PAUSE:
            yield PAUSE
    if size:
        yield b"".join(held)


def unreadable(path: str, error: OSError) -> InputError:
    """The error for an input that the system would not open or read."""
    if isinstance(error, RemoteError):
        return unreachable(path, error)
    if path != STDIN and os.path.isdir(path) and os.access(path, os.R_OK):  # noqa: PTH112
        return InputError(f"{display_name(path)}: this is a folder; name one file")
    remedy = "check its permissions" if isinstance(error, PermissionError) else "check the name"
    if re.match(r"[a-z][a-z0-9+]+:[/\\](?![/\\])", path):
        remedy = "a URL needs `://`, and must be a str, since a Path drops a slash"
    return InputError(
        f"{display_name(path)}: cannot be read ({error.strerror or 'not found'}); {remedy}"
    )
