"""Gathers the text that a reader finds in markup, and makes documents of it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from tallygram.reading.core._blocks import Block, running_text, utf8
from tallygram.reading.core._input_file import InputFile, Items
from tallygram.reading.plain._read import whole_file

_SPACES = re.compile(r"[ \t\r\n\f]+")
_LINE_END = re.compile(r" *\0[ \0]*")
# Printers, and those who transcribe them, have marked a broken word with each of these.
_HYPHENS = ("-", "\u2010", "\xad", "¬", "⸗")


class Paragraphs:
    """Text that comes in scraps. White space within a paragraph is run together.

    Attributes:
        done: the paragraphs so far.
    """

    def __init__(self) -> None:
        self.done: list[str] = []
        self._scraps: list[str] = []
        self._joining = False

    def add(self, text: str | None) -> None:
        """Go on with the paragraph."""
        if text and self._joining:
            text = text.lstrip()
        if text:
            self._scraps.append(text)
            self._joining = False

    def break_line(self) -> None:
        """Start a new line in the paragraph, unless a word is being continued."""
        if not self._joining:
            self._scraps.append("\0")

    def join(self, hyphen: bool = False) -> None:
        """Let the next text continue the last word, and drop a `hyphen` that ends that."""
        while self._scraps and not self._scraps[-1].replace("\0", "").strip():
            self._scraps.pop()
        if self._scraps:
            last = self._scraps[-1].rstrip()
            self._scraps[-1] = last[:-1] if hyphen and last.endswith(_HYPHENS) else last
        self._joining = True

    def end(self) -> None:
        """End the paragraph, if it has any text."""
        text = _SPACES.sub(" ", "".join(self._scraps))
        if text := (_LINE_END.sub("\n", text) if "\0" in text else text).strip():
            self.done.append(text)
        self._scraps.clear()


def without_bullet(line: str) -> str:
    """For formats that write a list's bullets into the text."""
    return line.lstrip("•◦▪\uf0b7\uf0a7 \t")


def documents_of(
    file: InputFile, paragraphs: Sequence[str], fields: Mapping[str, Any], original: str = ""
) -> Items:
    """The file as one document with blank lines between its paragraphs; with `lines`, one for each.

    `original` is the file's own text, if it is text.
    """
    fields = {name: value for name, value in fields.items() if value}
    if file.options.lines:
        for number, paragraph in enumerate(paragraphs, 1):
            yield running_text(f"{file.name}:{number}", paragraph, fields)
    else:
        yield from in_pieces(file.name, "\n\n".join(paragraphs), fields, original)


def in_pieces(name: str, text: str, fields: Mapping[str, Any], original: str) -> Items:
    """One document, cut as a plain file is if it is long."""
    for piece in whole_file([utf8(text)], name):
        (document,) = piece.documents() if isinstance(piece, Block) else [piece]
        document = running_text(name, document.text, fields, original)
        yield replace(piece, records=[document]) if isinstance(piece, Block) else document
