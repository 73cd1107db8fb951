"""Reads a short file of ordinary UTF-8 in one step, for folders that hold thousands of them."""

import codecs
import os

from tallygram.basics._bytes import utf8_size
from tallygram.reading.io import _bytes
from tallygram.reading.io._bytes import can_be_read_again
from tallygram.reading.io._input_path import InputPath
from tallygram.storage._compression import codec_of
from tallygram.storage._remote import is_url

# This is as many bytes as `peek` returns, so formats are detected from the same ones.
_LONGEST = 1 << 16
_FLAGS = os.O_RDONLY | getattr(os, "O_BINARY", 0)
_CONTROLS = bytes(set(range(32)) - set(b"\t\n"))


def read_short_text(given: InputPath) -> tuple[bytes, bytes] | None:
    """Return a short file's bytes, and its text as `line_chunks` gives it; or else None.

    The result is None unless the file is uncompressed UTF-8 with no control characters, other than
    tabs and LF or CRLF line ends. Any other file, or any error, is left to `line_chunks`.
    """
    path = given.path
    try:
        if not given.is_regular and (given.unpack or is_url(path) or not can_be_read_again(path)):
            return None
        descriptor = os.open(path, _FLAGS)
        try:
            raw = os.read(descriptor, min(_LONGEST, _bytes.CHUNK))
            if os.read(descriptor, 1):
                return None
        finally:
            os.close(descriptor)
    except OSError:
        return None
    text = raw.replace(b"\r\n", b"\n") if 13 in raw else raw
    text = text.removeprefix(codecs.BOM_UTF8)
    if not text or len(text.translate(None, _CONTROLS)) < len(text) or codec_of(raw):
        return None
    return (raw, text) if text.isascii() or utf8_size(text) == len(text) else None
