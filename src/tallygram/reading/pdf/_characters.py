"""Gives the characters that PDFium finds on a page, and the place of each."""

import ctypes
import math
import re
import struct
import unicodedata
from functools import cache
from typing import Any, NamedTuple

import pypdfium2

_pdfium = pypdfium2.raw

# This takes the place of a deleted character, so that the others keep their indices.
DELETED = "\uffff"

_ASTRAL = re.compile("[\U00010000-\U0010ffff]")
_COMBINING = dict(
    zip(
        "`´^ˆ~˜¯ˉ˘˙¨˚˝ˇ¸˛",
        "\u0300\u0301\u0302\u0302\u0303\u0303\u0304\u0304"
        "\u0306\u0307\u0308\u030a\u030b\u030c\u0327\u0328",
        strict=True,
    )
)
_ACCENT = re.compile(f"[{re.escape(''.join(_COMBINING))}]")
_NUMBERS = re.compile(r"[0-9](?<![ 0-9].)[0-9]*(?:(?:\r\n)?[,–](?:\r\n)?[0-9]+)*")
_SEVERAL_DIGITS = re.compile("[0-9]{2,}")
# A raised number after one of these is an exponent or an index, and does not refer to a note.
_BASE_OF_A_POWER = re.compile(r"(?:\d|[-−+=(]|(?<![^\W\d])(?:[^\W\d]|[cdkmnµμ]m|ft|yd))\Z")
# TeX's bitmap fonts name no characters. These are its ligatures in the OT1 and T1 encodings.
_TEX_LIGATURES = dict(
    zip(
        "\x0b\x0c\x0e\x0f\x1b\x1c\x1d\x1e\x1f",
        "ff fi ffi ffl ff fi fl ffi ffl".split(),
        strict=True,
    )
)
_CONTROL = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ufffe]")
_SIZE_OF_BITMAP_FONTS = 10.0
_unpack_rect = struct.Struct("4f").unpack

Box = tuple[float, float, float, float]


class Glyph(NamedTuple):
    """Where a character stands, in points, once the page is turned so that it is upright.

    Attributes:
        direction: the way that its text runs, in degrees anticlockwise from left to right.
        size: the size of its font.
        box: its left, bottom, right and top on the page as it is stored.
    """

    direction: int
    left: float
    right: float
    baseline: float
    size: float
    box: Box


@cache
def _unit_vector_of(direction: int) -> tuple[float, float]:
    """Return the unit vector (cosine, sine) of a direction in degrees."""
    return math.cos(math.radians(direction)), math.sin(math.radians(direction))


def rotate_box(box: Box, direction: int) -> Box:
    """Return a box's left, bottom, right and top, rotated so that this direction is upright."""
    if not direction:
        return box
    cos, sin = _unit_vector_of(direction)
    corners = [(x, y) for x in box[::2] for y in box[1::2]]
    along = [x * cos + y * sin for x, y in corners]
    across = [y * cos - x * sin for x, y in corners]
    return min(along), min(across), max(along), max(across)


class Characters:
    """The text of a page, with loose accents put on their letters and note marks deleted.

    Attributes:
        text: one character for each UTF-16 code unit, which is how PDFium counts. PDFium writes
            CR LF where it takes a line to end, or U+FFFE alone for a hyphen that ends a line.
        marks: the numbers with which the text referred to notes.
    """

    def __init__(self, text_page: Any) -> None:
        self._page = text_page.raw
        self._rect, self._matrix = _pdfium.FS_RECTF(), _pdfium.FS_MATRIX()
        self._rect_pointer = ctypes.byref(self._rect)
        self._x, self._y = ctypes.c_double(), ctypes.c_double()
        self._count: int = text_page.count_chars()
        buffer = (ctypes.c_ushort * (2 * self._count + 1))()
        length = _pdfium.FPDFText_GetText(self._page, 0, self._count, buffer)
        text = ctypes.string_at(buffer, 2 * max(length - 1, 0)).decode("utf-16-le", "surrogatepass")
        self._has_surrogates = len(text.encode("utf-16-le", "ignore")) != 2 * len(text)
        self._has_surrogates |= len(text) != max(length - 1, 0)
        self.text = _ASTRAL.sub(_split_into_surrogates, text) if self._has_surrogates else text
        self._is_aligned = len(self.text) == self._count
        self.marks: set[str] = set()
        self._insertions: dict[int, str] = {}
        edits = self._find_raised_digits() | self._find_controls()
        edits |= self._find_note_marks() | self._find_loose_accents()
        if edits:
            characters = list(self.text)
            for at, replacement in edits.items():
                characters[at] = replacement[0]
                if replacement[1:]:
                    self._insertions[at] = replacement[1:]
            self.text = "".join(characters)

    def get_text(self, start: int, end: int) -> str:
        """Return a part of the text as ordinary Unicode, with single spaces."""
        text = self.text[start:end]
        if self._insertions:
            text = "".join(c + self._insertions.get(at, "") for at, c in enumerate(text, start))
        if not text.isascii():
            text = text.replace(DELETED, "").replace("\ufffe", "-")
        if self._has_surrogates:
            text = text.encode("utf-16-le", "surrogatepass").decode("utf-16-le", "replace")
        return " ".join(text.split())

    def box(self, at: int) -> Box:
        """Return the box that the font allows for the character at this index of the text."""
        index = at if self._is_aligned else self._index(at)
        _pdfium.FPDFText_GetLooseCharBox(self._page, index, self._rect_pointer)
        left, top, right, bottom = _unpack_rect(self._rect)
        return left, bottom, right, top

    def glyph_beside(self, at: int, other: Glyph) -> Glyph:
        """Return the same as `glyph`, but faster if the character is level with `other`."""
        box, near = self.box(at), 0.1 * other.size
        if (
            other.direction
            or abs(box[1] - other.box[1]) > near
            or abs(box[3] - other.box[3]) > near
        ):
            return self.glyph(at)
        return Glyph(0, box[0], box[2], other.baseline, other.size, box)

    def glyph(self, at: int) -> Glyph:
        """Return the place and size of the character at this index of the text."""
        index, matrix, box = self._index(at), self._matrix, self.box(at)
        _pdfium.FPDFText_GetMatrix(self._page, index, matrix)
        _pdfium.FPDFText_GetCharOrigin(self._page, index, self._x, self._y)
        scale = _pdfium.FPDFText_GetFontSize(self._page, index)
        a, b = matrix.a * scale, matrix.b * scale
        size = abs(scale) * math.hypot(matrix.c, matrix.d)
        # A bitmap font may have a scale of its own, which PDFium does not report.
        if size < 2 and (extent := max(box[2] - box[0], box[3] - box[1])) > 3 * size:
            size = _SIZE_OF_BITMAP_FONTS if extent < 1.5 * _SIZE_OF_BITMAP_FONTS else extent
        if a > 0 and not b:
            return Glyph(0, box[0], box[2], self._y.value, size, box)
        # The angle is rounded, so that the lines of a crooked scan count as level.
        angle = math.degrees(math.atan2(b, a))
        direction = round(angle / 15) * 15 % 360 if math.isfinite(angle) else 0
        cos, sin = _unit_vector_of(direction)
        left, _, right, _ = rotate_box(box, direction)
        return Glyph(direction, left, right, self._y.value * cos - self._x.value * sin, size, box)

    def _index(self, at: int) -> int:
        """Map an index of the text to one of PDFium's list, which may have more characters."""
        if self._is_aligned:
            return at
        index: int = _pdfium.FPDFText_GetCharIndexFromTextIndex(self._page, at)
        return index if index >= 0 else self._count - 1

    def _neighbour(self, at: int, step: int, skipped: str) -> int | None:
        """Return the nearest index before or after this one whose character is not skipped."""
        at += step
        while 0 <= at < len(self.text) and self.text[at] in skipped:
            at += step
        return at if 0 <= at < len(self.text) else None

    def _find_controls(self) -> dict[int, str]:
        """Return replacements for control codes, which stand for glyphs with no known character."""
        edits = {}
        for found in _CONTROL.finditer(self.text):
            at, code = found.start(), found[0]
            if code == "\ufffe" and _pdfium.FPDFText_IsHyphen(self._page, self._index(at)) == 1:
                continue
            in_word = re.search("[a-z]{2}", self.text[max(at - 2, 0) : at + 3].replace(code, ""))
            if in_word and code in _TEX_LIGATURES:
                edits[at] = _TEX_LIGATURES[code]
            else:
                # One that stands alone is a symbol, such as a large bracket, and no letter.
                alone = self.text[max(at - 1, 0) : at + 2].strip() == code
                edits[at] = DELETED if alone else "\ufffd"
        return edits

    def _find_raised_digits(self) -> dict[int, str]:
        """Return edits that put a space between a number and its exponent or note mark."""
        edits = {}
        for found in _SEVERAL_DIGITS.finditer(self.text):
            start, end = found.span()
            if self.box(start)[1::2] == self.box(end - 1)[1::2]:
                continue
            for at in range(start, end - 1):
                if _is_superscript(self.glyph(at + 1), self.glyph(at)):
                    edits[at] = f"{self.text[at]} "
        return edits

    def _find_note_marks(self) -> dict[int, str]:
        """Return deletions for the small raised numbers that follow words, and note them."""
        edits = {}
        for found in _NUMBERS.finditer(self.text):
            start = found.start()
            before = self._neighbour(start, -1, "\r\n")
            if before is None or self.text[before].isspace():
                continue
            if _BASE_OF_A_POWER.search(self.text, max(before - 2, 0), before + 1):
                continue
            if self.box(start)[1::2] == self.box(before)[1::2]:
                continue
            if _is_superscript(self.glyph(start), self.glyph(before)):
                self.marks.update(re.findall("[0-9]+", found[0]))
                edits.update(dict.fromkeys(range(start, found.end()), DELETED))
        return edits

    def _find_loose_accents(self) -> dict[int, str]:
        """Return edits that join each accent to the letter that it is drawn over, as TeX does."""
        edits = {}
        for found in _ACCENT.finditer(self.text):
            at = found.start()
            accent = self.glyph(at)
            for step in (1, -1):
                base = self._neighbour(at, step, " \r\n")
                if base is None or not self.text[base].isalpha():
                    continue
                letter = self.glyph(base)
                over = letter.left < (accent.left + accent.right) / 2 < letter.right
                if over and abs(accent.baseline - letter.baseline) < 0.6 * letter.size:
                    edits.update(dict.fromkeys(range(at, base, step), DELETED))
                    plain = self.text[base].replace("ı", "i").replace("ȷ", "j")
                    edits[base] = unicodedata.normalize("NFC", plain + _COMBINING[found[0]])
                    # PDFium may have taken the move to the accent's place for a space.
                    other = self._neighbour(at, -step, " ")
                    if other is not None and gap_between(letter, self.glyph(other)) < 0.12:
                        edits.update(dict.fromkeys(range(at, other, -step), DELETED))
                    break
        return edits


def gap_between(one: Glyph, other: Glyph) -> float:
    """Return the space between two characters of a line, as a multiple of the font size."""
    return max(other.left - one.right, one.left - other.right) / (max(one.size, other.size) or 1)


def _is_superscript(mark: Glyph, base: Glyph) -> bool:
    """Return whether a character is small, raised, and close after the base."""
    raised = 0.15 < (mark.baseline - base.baseline) / (base.size or 1) < 0.7
    return raised and mark.size < 0.85 * base.size and abs(mark.left - base.right) < base.size


def _split_into_surrogates(found: re.Match[str]) -> str:
    high, low = divmod(ord(found[0]) - 0x10000, 0x400)
    return chr(0xD800 + high) + chr(0xDC00 + low)
