"""Gathers the text that a reader finds in markup, and makes documents of it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from tallygram.reading.core._blocks import Block, make_running_text, utf8
from tallygram.reading.core._input_file import InputFile, Items
from tallygram.reading.plain._read import read_as_one_document

_SPACES = re.compile(r"[ \t\r\n\f]+")
_LINE_END = re.compile(r" *\0[ \0]*")
# Printers, and those who transcribe them, have marked a broken word with each of these.
_HYPHENS = ("-", "\u2010", "\xad", "¬", "⸗")


class Paragraphs:
    """A builder that collects fragments of text into paragraphs, and collapses their white space.

    Attributes:
        done: the finished paragraphs.
    """

    def __init__(self) -> None:
        self.done: list[str] = []
        self._fragments: list[str] = []
        self._joining = False

    def add(self, text: str | None) -> None:
        """Append text to the current paragraph."""
        if text and self._joining:
            text = text.lstrip()
        if text:
            self._fragments.append(text)
            self._joining = False

    def break_line(self) -> None:
        """Start a new line in the paragraph, unless a word is being continued."""
        if not self._joining:
            self._fragments.append("\0")

    def join(self, hyphen: bool = False) -> None:
        """Make the next text continue the last word. With `hyphen`, drop that word's hyphen."""
        while self._fragments and not self._fragments[-1].replace("\0", "").strip():
            self._fragments.pop()
        if self._fragments:
            last = self._fragments[-1].rstrip()
            self._fragments[-1] = last[:-1] if hyphen and last.endswith(_HYPHENS) else last
        self._joining = True

    def end(self) -> None:
        """End the paragraph, if it has any text."""
        text = _SPACES.sub(" ", "".join(self._fragments))
        if text := (_LINE_END.sub("\n", text) if "\0" in text else text).strip():
            self.done.append(text)
        self._fragments.clear()


def documents_of(
    file: InputFile, paragraphs: Sequence[str], fields: Mapping[str, Any], original: str = ""
) -> Items:
    """Yield a file's paragraphs as one document, with blank lines between them.

    With the option `lines`, each paragraph is a document. `original` is the file's own text with
    its markup, if the format is text.
    """
    fields = {name: value for name, value in fields.items() if value}
    if file.options.lines:
        for number, paragraph in enumerate(paragraphs, 1):
            yield make_running_text(f"{file.name}:{number}", paragraph, fields)
    else:
        yield from split_long_document(file.name, "\n\n".join(paragraphs), fields, original)


def split_long_document(name: str, text: str, fields: Mapping[str, Any], original: str) -> Items:
    """Yield a text as one document, or if it is long, as blocks that each hold a part of it."""
    for part in read_as_one_document([utf8(text)], name):
        (document,) = part.documents() if isinstance(part, Block) else [part]
        document = make_running_text(name, document.text, fields, original)
        yield replace(part, records=[document]) if isinstance(part, Block) else document
