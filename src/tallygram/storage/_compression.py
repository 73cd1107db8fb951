"""gzip, bzip2, xz and Zstandard: known by their first bytes to read, and by suffix to write."""

import re
import sys
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from pathlib import PurePath
from typing import Any, NamedTuple

from tallygram._lazy import lazy_function
from tallygram.errors import InputError
from tallygram.storage._atomic import FilePath, forget_written, replacing, write_behind
from tallygram.storage._remote import bare_name


class Codec(NamedTuple):
    """Each format allows streams end to end, so pieces can be compressed apart and joined."""

    magic: bytes
    compress: Callable[[bytes], bytes]
    decompressor: Callable[[], Any]
    # How many compressed bytes are fed at a time. They cannot expand to much over 100 MB.
    step: int


def _zstandard() -> Any:
    import zstandard

    return zstandard


def _decompression_errors() -> tuple[type[Exception], ...]:
    import lzma

    return OSError, zlib.error, lzma.LZMAError, _zstandard().ZstdError


_CODECS = {
    ".gz": Codec(
        rb"\x1f\x8b",
        lambda data: zlib.compress(data, 4, 31),
        lambda: zlib.decompressobj(31),
        1 << 14,
    ),
    ".bz2": Codec(
        rb"BZh[1-9](1AY&SY|\x17rE8P\x90)",
        lazy_function("bz2", "compress"),
        lazy_function("bz2", "BZ2Decompressor"),
        1 << 6,
    ),
    ".xz": Codec(
        rb"\xfd7zXZ\x00",
        partial(lazy_function("lzma", "compress"), preset=3),
        lazy_function("lzma", "LZMADecompressor"),
        1 << 13,
    ),
    ".zst": Codec(
        rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
        lambda data: _zstandard().compress(data),
        lambda: _zstandard().ZstdDecompressor(max_window_size=1 << 31).decompressobj(),
        1 << 11,
    ),
}


def inner_suffix(path: FilePath) -> str:
    """The suffix under any compression suffix, in lower case: `.csv` for `A.CSV.gz`."""
    name = PurePath(bare_name(str(path)).lower())
    return PurePath(name.stem).suffix if name.suffix in _CODECS else name.suffix


def compressor(path: FilePath) -> Callable[[bytes], bytes] | None:
    """The compression that this file name asks for, if any."""
    codec = _CODECS.get(PurePath(path).suffix.lower())
    return codec.compress if codec else None


@contextmanager
def writing(
    path: FilePath, compress: bool = True, kind: str | None = None
) -> Iterator[Callable[[bytes | memoryview], None]]:
    """A function that writes to `-`, or to a file that is replaced once it is whole.

    Each piece is compressed as the name asks, but with `compress=False` that is left to the caller.
    `kind` is as for `replacing`.
    """
    compress_piece = compressor(path) if compress else None
    with nullcontext(sys.stdout.buffer) if path == "-" else replacing(path, kind) as file:

        def write(data: bytes | memoryview) -> None:
            write_behind(file, compress_piece(bytes(data)) if compress_piece else data)
            file.flush()
            forget_written(file)

        yield write


def codec_of(head: bytes) -> Codec | None:
    """The compression of a file that starts with these bytes, if any."""
    return next((codec for codec in _CODECS.values() if re.match(codec.magic, head)), None)


def decompress(chunks: Iterable[bytes], codec: Codec, name: str) -> Iterator[bytes]:
    """The contents of compressed streams laid end to end. A stream cut short is an error."""
    decompressor = None
    for chunk in chunks:
        for start in range(0, len(chunk), codec.step):
            data = chunk[start : start + codec.step]
            while data := data if decompressor else data.lstrip(b"\0"):
                decompressor = decompressor or codec.decompressor()
                try:
                    plain = decompressor.decompress(data)
                except _decompression_errors() as error:
                    raise _explain_failure(name, error) from error
                if plain:
                    yield plain
                data = b""
                if decompressor.eof:
                    data, decompressor = decompressor.unused_data, None
    if decompressor:
        raise InputError(f"{name}: the compressed data is truncated; copy the file again")


def _explain_failure(name: str, error: Exception) -> InputError:
    """Return the error for data that could not be decompressed, which may yet be sound."""
    limits = {"too much memory": "a window of over 2 GiB", "dictionary mismatch": "a dictionary"}
    for symptom, need in limits.items():
        if symptom in str(error).lower():
            return InputError(f"{name}: its Zstandard data needs {need}; decompress it first")
    return InputError(f"{name}: the compressed data is damaged ({error}); copy the file again")
