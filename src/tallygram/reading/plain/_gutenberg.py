"""Reads Project Gutenberg's books without their header and licence."""

import re

from tallygram.errors import argument, warn
from tallygram.reading.core._blocks import make_running_text
from tallygram.reading.core._input_file import InputFile, Items, UnreadableError
from tallygram.reading.plain._paragraphs import split_long_document

_MARK = r"(?im)^\*{3} ?%s OF (?:THE|THIS) PROJECT GUTENBERG[^*]{0,400}\*{3}.*$"
START, _END = re.compile(_MARK % "START"), re.compile(_MARK % "END")
_CLOSING_LINE = re.compile(r"(?im)^End of (?:the |this )?Project Gutenberg.*(?:\n.+){0,2}\s*\Z")
_LICENCE_END = re.compile(r"hear\s+about\s+new\s+eBooks\.")
_FIELD = re.compile(r"(?m)^(Title|Author|Language): *(.+)")
_ITALICS = re.compile(r"(?<!_)_((?:[^_\n]|\n(?!\n)){1,2000})_(?!_)")
# If more characters than this follow a book's end marker, they are not just its licence.
_LONGEST_LICENCE = 25_000


def strip_gutenberg_licence(file: InputFile, paragraphs: list[str]) -> list[str]:
    """Return the paragraphs of a page or e-book without Gutenberg's header and licence."""
    text = "\n\n".join(paragraphs)
    # A page that merely quotes the start marker is not a book.
    if "***" not in text[:20_000] or not START.search(text, 0, 20_000) or not _END.search(text):
        return paragraphs
    parts = (text[start:stop].split("\n\n") for start, stop in _book_spans(file, text))
    return [each.strip() for part in parts for each in part if each.strip()]


def _book_spans(file: InputFile, original: str) -> list[tuple[int, int]]:
    """Return where each book starts and ends, and any other text that follows a licence."""
    starts = list(START.finditer(original))
    if not starts:
        return []
    kept: list[tuple[int, int]] = []
    for start, stop in zip(starts, [*(s.start() for s in starts[1:]), len(original)], strict=True):
        end = _END.search(original, start.end(), stop)
        last = end.start() if end else stop
        closing_line = _CLOSING_LINE.search(original, max(start.end(), last - 500), last)
        kept.append((start.end(), closing_line.start() if closing_line else last))
        if end and stop - end.end() > _LONGEST_LICENCE:
            licence = _LICENCE_END.search(original, end.end(), end.end() + _LONGEST_LICENCE)
            warn(f"{file.name}: other text follows the book's licence, and is read too")
            kept.append(((licence or end).end(), stop))
    return kept


def read_gutenberg(file: InputFile) -> Items:
    """Yield the text between the START and END markers of one book, or of several joined."""
    original = file.whole().decode()
    if not (kept := _book_spans(file, original)):
        what = "no Project Gutenberg text: it has no *** START line"
        raise UnreadableError(file.name, what, f"use {argument('--input-format text')}")
    fields = {
        name.lower(): value.strip() for name, value in _FIELD.findall(original, 0, kept[0][0])
    }
    parts = [(start, _ITALICS.sub(r"\1", original[start:stop])) for start, stop in kept]
    if not file.options.lines:
        text = "\n\n".join(part.strip("\n") for _, part in parts) + "\n"
        yield from split_long_document(file.name, text, fields, original)
        return
    number, at = 1, 0
    for first, part in parts:
        number, at = number + original.count("\n", at, first), first
        for step, line in enumerate(part.removesuffix("\n").split("\n")):
            if step or line:
                yield make_running_text(f"{file.name}:{number + step}", line, fields)
