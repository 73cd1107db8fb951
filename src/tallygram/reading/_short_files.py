"""Reads a short file of ordinary UTF-8 in one step, for folders that hold thousands of them."""

import codecs
import os
from dataclasses import dataclass
from typing import Self

import numpy as np

from tallygram.basics._arrays import I64
from tallygram.basics._bytes import count_clean_characters
from tallygram.basics._progress import note_read
from tallygram.reading.core._blocks import Document, DocumentId, DocumentRun
from tallygram.reading.formats._registry import archive_opener, detect_binary_format
from tallygram.reading.io import _bytes
from tallygram.reading.io._bytes import can_be_read_again
from tallygram.reading.io._detect_format import find_non_text_format
from tallygram.reading.io._input_path import InputPath
from tallygram.storage._compression import codec_of
from tallygram.storage._remote import is_url

# This is as many bytes as `peek` returns, so formats are detected from the same ones.
_LONGEST = 1 << 16
_FLAGS = os.O_RDONLY | getattr(os, "O_BINARY", 0)


def read_short_text(given: InputPath) -> bytes | None:
    """Return a short local file's text as `line_chunks` gives it, or else None.

    The file must be uncompressed UTF-8 that is not blank and has no control characters, other than
    tabs and LF or CRLF line ends. Any other file, and any error, is left to `line_chunks`.
    """
    path = given.path
    try:
        if not given.is_regular and (given.unpack or is_url(path) or not can_be_read_again(path)):
            return None
        descriptor = os.open(path, _FLAGS)
        try:
            raw = os.read(descriptor, _LONGEST)
            if len(raw) > _bytes.CHUNK or os.read(descriptor, 1):
                return None
        finally:
            os.close(descriptor)
    except OSError:
        return None
    text = (raw.replace(b"\r\n", b"\n") if 13 in raw else raw).removeprefix(codecs.BOM_UTF8)
    if (
        count_clean_characters(text) <= 0
        or (text if text.isascii() else text.decode()).isspace()
        or codec_of(raw)
        or find_non_text_format(raw)
        or detect_binary_format(path, raw)
        or archive_opener(path, raw)
    ):
        return None
    note_read(len(raw))
    return text


@dataclass(frozen=True)
class FileRun(DocumentRun):
    """Short plain files, each of which is a document: their names, and their texts in UTF-8."""

    names: list[str]
    texts: list[bytes]
    are_plain_files = True

    def __len__(self) -> int:
        return len(self.names)

    def __getitem__(self, part: slice) -> Self:
        return type(self)(self.names[part], self.texts[part])

    def text(self) -> memoryview:
        return memoryview(b"".join(self.texts))

    def sizes(self) -> I64:
        return np.fromiter(map(len, self.texts), np.int64, len(self))

    def lengths(self) -> I64:
        return np.fromiter(map(count_clean_characters, self.texts), np.int64, len(self))

    def ids(self) -> list[DocumentId]:
        return list(self.names)

    def documents(self) -> list[Document]:
        pairs = zip(self.names, self.texts, strict=True)
        return [Document(name, text.decode(), _plain_file=True) for name, text in pairs]
