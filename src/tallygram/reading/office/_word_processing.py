"""Handles the fields, hyphens and properties that Word, OpenDocument and RTF files share."""

import re
import zipfile
from collections.abc import Iterable

from tallygram.reading.core._input_file import InputFile
from tallygram.reading.core._zip import read_part
from tallygram.reading.markup._xml import Element, parse_xml
from tallygram.reading.office._symbol_fonts import decode_symbol

# These are Dublin Core's names and the formats' own. Of two for one field, the first counts.
_PROPERTIES = {"title": "title", "initial-creator": "author", "creator": "author"}
_PROPERTIES |= {"created": "date", "creation-date": "date", "date": "date", "language": "language"}
# A table of contents repeats the headings, and NOTEREF repeats a note's mark. With the switch
# \a or \c, TOC lists figures instead.
_REPEATING = re.compile(r"(?is)\s*(?:TOC\b(?!.*\\[ac]\b)|NOTEREF\b)")
_SYMBOL = re.compile(r"(?i)\s*SYMBOL\s+(?:0x([0-9a-f]{1,6})|(\d{1,7}))")
_SYMBOL_FONT = re.compile(r'(?i)\\f\s*(?:"([^"]*)"|(\S+))')
# Ruby is an equation that sets a reading over a word: EQ \o\ad(\s\up 9(reading),word).
_RUBY = re.compile(r"(?i)\s*EQ\b[^(]*\(\s*\\s\s*\\(?:up|do)[^(]*\([^)]*\)\s*[,;](.*)\)")


def evaluate_field(instruction: str) -> str | None:
    """Return the text that stands for one of Word's fields, or None to use its stored result."""
    if _REPEATING.match(instruction):
        return ""
    if symbol := _SYMBOL.match(instruction):
        font = _SYMBOL_FONT.search(instruction)
        code = int(symbol[1], 16) if symbol[1] else int(symbol[2])
        return decode_symbol((font[1] or font[2] or "") if font else "", code)
    ruby = _RUBY.match(instruction)
    return ruby[1] if ruby else None


def normalize_hyphens(paragraphs: Iterable[str]) -> list[str]:
    """Drop optional hyphens and make non-breaking ones plain, since each format has its own."""
    plain = (each.replace("\xad", "").replace("\u2011", "-").strip() for each in paragraphs)
    return list(filter(None, plain))


def parse_part(file: InputFile, package: zipfile.ZipFile, name: str, kind: str) -> Element | None:
    """Return the root element of a part of a package, or None if there is no such part."""
    if name not in package.NameToInfo:
        return None
    return parse_xml(file, read_part(file, package, name), kind)


def read_properties(root: Element | None) -> dict[str, str]:
    """Return the title, author, date and language from the part of a package that lists them."""
    fields: dict[str, str] = {}
    for tag, field in _PROPERTIES.items():
        if root is not None and (text := (root.findtext(f".//{{*}}{tag}") or "").strip()):
            fields.setdefault(field, text)
    return fields
