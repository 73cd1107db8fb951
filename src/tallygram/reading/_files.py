"""Reads the bytes of input files, decompressed, in chunks."""

import os
import select
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from itertools import chain
from pathlib import Path
from typing import BinaryIO

from tallygram._progress import note_read
from tallygram.errors import InputError
from tallygram.storage._compression import codec_of, decompress
from tallygram.storage._remote import is_url, open_file, remote

STDIN = "-"
CHUNK = 1 << 21
# An empty chunk says that a pipe has gone quiet, so what has come should be dealt with now.
PAUSE = b""

_QUIET_SECONDS = 0.02


def display_name(path: str) -> str:
    """What messages and document ids call this input."""
    return "stdin" if path == STDIN else os.fsencode(path).decode(errors="backslashreplace")


def check_exists(path: str) -> None:
    """Refuse an input that is not there."""
    try:
        if is_url(path):
            system, inner = remote(path)
            system.info(inner)
        elif path != STDIN:
            Path(path).stat()
    except OSError as error:
        raise unreadable(path, error) from error


def byte_chunks(path: str) -> Iterator[bytes]:
    """A file's contents in chunks of CHUNK bytes or so, with a PAUSE when a pipe runs dry."""
    try:
        with nullcontext(sys.stdin.buffer) if path == STDIN else open_file(path, "rb") as file:
            head, chunks = peek(map(_noted, _read(file)), 1)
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


def _read(file: BinaryIO) -> Iterator[bytes]:
    if not _is_live(file):
        yield from iter(lambda: file.read(CHUNK), b"")
        return
    while data := os.read(file.fileno(), CHUNK):
        yield data
        if not select.select([file], [], [], _QUIET_SECONDS)[0]:
            yield PAUSE


def _noted(data: bytes) -> bytes:
    note_read(len(data))
    return data


def _is_live(file: BinaryIO) -> bool:
    """A pipe or terminal, on a system where one can ask whether it has more to say."""
    try:
        return os.name == "posix" and not stat.S_ISREG(os.fstat(file.fileno()).st_mode)
    except OSError:
        return False


def _gather(pieces: Iterable[bytes]) -> Iterator[bytes]:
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
    if path != STDIN and os.path.isdir(path) and os.access(path, os.R_OK):  # noqa: PTH112
        return InputError(f"{display_name(path)}: this is a folder; name one file")
    remedy = "check its permissions" if isinstance(error, PermissionError) else "check the name"
    return InputError(
        f"{display_name(path)}: cannot be read ({error.strerror or 'not found'}); {remedy}"
    )
