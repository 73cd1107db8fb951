"""The font table of an RTF file, which says how the bytes in each font are decoded."""

import codecs
import re
from functools import cache
from typing import NamedTuple

from tallygram.reading.office._symbol_fonts import Glyphs, find_glyphs

# The code page for each value of \fcharset. Any other value means the document's code page.
_CHARSETS = {0: 1252, 128: 932, 129: 949, 130: 1361, 134: 936, 136: 950, 161: 1253, 162: 1254}
_CHARSETS |= {163: 1258, 177: 1255, 178: 1256, 179: 1256, 180: 1256, 181: 1255, 186: 1257}
_CHARSETS |= {204: 1251, 222: 874, 238: 1250, 254: 437, 255: 850}
_CHARSETS |= {77: 10000, 78: 10001, 79: 10003, 80: 10008, 81: 10002, 83: 10005, 84: 10004}
_CHARSETS |= {85: 10006, 86: 10081, 87: 10021, 88: 10029, 89: 10007}
# Older files give the character set only as the last word of a font's name, as in "Arial Cyr".
_NAME_ENDINGS = {"ce": 1250, "cyr": 1251, "greek": 1253, "tur": 1254, "baltic": 1257}
_NAME_ENDINGS |= {"(hebrew)": 1255, "(arabic)": 1256, "(vietnamese)": 1258}
# The code pages that Python does not call "cp" and a number. For the Mac's Asian and Hebrew code
# pages, which Python lacks, these are the ones with the same letters.
_CODECS = {0: "cp1252", 708: "iso8859-6", 20127: "ascii", 20866: "koi8-r", 21866: "koi8-u"}
_CODECS |= {10000: "mac-roman", 10001: "cp932", 10002: "cp950", 10003: "cp949", 10004: "mac-arabic"}
_CODECS |= {10005: "cp1255", 10006: "mac-greek", 10007: "mac-cyrillic", 10008: "gbk"}
_CODECS |= {10021: "cp874", 10029: "mac-latin2", 10079: "mac-iceland", 10081: "mac-turkish"}
_CODECS |= {54936: "gb18030"} | {28590 + part: f"iso8859-{part}" for part in range(1, 16)}
DOUBLE_BYTE = frozenset([932, 936, 949, 950, 1361, 10001, 10002, 10003, 10008])
_UTF8 = 65001

_NUMBER = re.compile(rb"\\f(\d{1,10})")
_SETTING = re.compile(rb"\\(fcharset|cpg)(\d{1,10})")
_NOT_NAME = re.compile(rb"\{\\\*[^{}]*\}|\\[a-z]+-?\d* ?|[{}\r\n]")


class Font(NamedTuple):
    """A font has a code page, or None for the document's. A symbol font has glyphs instead."""

    code_page: int | None = None
    glyphs: Glyphs | None = None


def parse_font_table(table: bytes, document_code_page: int) -> dict[int, Font]:
    """Return the fonts by number. The entries need not each be in a group."""
    fonts = {}
    parts = _NUMBER.split(table)
    for number, entry in zip(parts[1::2], parts[2::2], strict=True):
        settings = {word: int(value) for word, value in _SETTING.findall(entry)}
        name = _NOT_NAME.sub(b"", entry).partition(b";")[0].decode("latin-1").strip().lower()
        charset = settings.get(b"fcharset", -1)
        code_page = (
            settings.get(b"cpg")
            or _CHARSETS.get(charset)
            or _NAME_ENDINGS.get(name.rpartition(" ")[2])
        )
        if charset == 0 and document_code_page == _UTF8:
            code_page = _UTF8
        fonts[int(number)] = Font(code_page, find_glyphs(name))
    return fonts


@cache
def find_codec(code_page: int) -> str | None:
    """Return Python's name for a code page, or None if Python does not have it."""
    try:
        return codecs.lookup(_CODECS.get(code_page, f"cp{code_page}")).name
    except LookupError:
        return None
