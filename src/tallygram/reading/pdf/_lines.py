"""Finds the lines of a PDF page.

PDFium gives the characters in the order in which they are drawn, which is nearly always the order
of reading. Its line breaks are only hints, since it also breaks at superscripts and ligatures, and
runs table cells together. Each call to it is slow, so a line is mostly measured at its ends.
"""

import math
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field
from itertools import islice, pairwise
from typing import Any, NamedTuple

from tallygram.reading.pdf._characters import (
    DELETED,
    Box,
    Characters,
    Glyph,
    gap_between,
    rotate_box,
)

# Chinese, Japanese, Thai, Lao, Myanmar and Khmer put no spaces between words.
UNSPACED = (
    "\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u2e80-\u312f\u3190-\u9fff"
    "\uf900-\ufaff\ufe10-\ufe4f\uff00-\uff9f\U00020000-\U0003ffff"
)
LIST_NUMBER = re.compile(r"(?:\(?(?:\d{1,3}|[a-z]|[ivx]{2,5})[.)]|\[\d{1,3}\])(?= |$)")

_STOPS = frozenset(".!?:…。！？।؟")
_CLOSERS = "\"'’”»)]」』） "
# These are bullets only if a tab follows them, as in the nested lists of word processors.
_PLAIN_BULLETS = ("– ", "- ", "o ")
_HINTED_LINE = re.compile("[^\n\ufffe]+\ufffe?")
_VISIBLE = re.compile(rf"[^\s{DELETED}](?:.*[^\s{DELETED}])?", re.DOTALL)
_WORD = re.compile(r"\S+")
_FIRST_WORD = re.compile(rf"[{UNSPACED}]{{1,3}}|[^\s{UNSPACED}]+")
_UPRIGHT_IN_COLUMNS = re.compile("[\u3000-\u9fff]")
_LABEL = re.compile(rf"{LIST_NUMBER.pattern}|[\d.]+|[A-Z][\d.]+|\W|o")


class Line(NamedTuple):
    """A line of text, or one table cell's part of a line. Its measures are in points.

    Attributes:
        size: the size of its font.
        first_word: the width of its first word.
        ends_sentence: whether it ends with final punctuation, apart from quotes and brackets.
    """

    text: str
    left: float
    right: float
    baseline: float
    size: float
    first_word: float
    ends_sentence: bool


@dataclass
class Page:
    """The lines of a page that run in one direction, measured as if they were upright.

    Attributes:
        number: the page's place in the file, from 1.
        box: the page's left, bottom, right and top.
        marks: the numbers with which the text referred to notes.
        is_sideways: whether most of the page's text runs in another direction.
    """

    number: int
    box: Box
    lines: list[Line]
    marks: set[str] = field(default_factory=set)
    is_sideways: bool = False


class _TextRun(NamedTuple):
    """A range of the page's text that lies along one line, with its first and last characters."""

    start: int
    end: int
    first: Glyph
    last: Glyph


def read_page(page: Any, number: int) -> list[Page]:
    """Return the visible text of one of PDFium's pages, with a `Page` for each direction."""
    box, rotation = page.get_bbox(), page.get_rotation()
    by_direction, marks = _read_lines(page, box)
    for direction in by_direction:
        # PDFium sorts the text by where it is displayed, so the page must show it upright.
        if direction != rotation and direction % 90 == 0:
            page.set_rotation(direction)
            by_direction[direction] = _read_lines(page, box)[0].get(direction, [])
    lengths = Counter({d: sum(len(x.text) for x in lines) for d, lines in by_direction.items()})
    return [
        Page(number, rotate_box(box, direction), by_direction[direction], marks, rank > 0)
        for rank, (direction, length) in enumerate(lengths.most_common())
        if length
    ]


def find_body_font_size(pages: list[Page]) -> float:
    """Return the size of font that the most text has."""
    lengths: Counter[float] = Counter()
    for page in pages:
        for line in page.lines:
            lengths[line.size] += len(line.text)
    return max(lengths, key=lengths.__getitem__, default=1.0)


def _read_lines(page: Any, box: Box) -> tuple[dict[int, list[Line]], set[str]]:
    """Return the lines within the box for each direction, and the marks that refer to notes."""
    with closing(page.get_textpage()) as text_page:
        characters = Characters(text_page)
        rows: list[list[_TextRun]] = []
        for hint in _HINTED_LINE.finditer(characters.text):
            for run in _find_runs(characters, *hint.span(), box):
                if rows and _is_on_same_line(rows[-1], run):
                    rows[-1].append(run)
                else:
                    rows.append([run])
        lines: dict[int, list[Line]] = {}
        for row in rows:
            for cell in _split_cells(characters, row):
                lines.setdefault(row[0].first.direction, []).append(_make_line(characters, cell))
    return lines, characters.marks


def _find_runs(characters: Characters, start: int, end: int, page: Box) -> Iterator[_TextRun]:
    """Halve a range of the text until each part is on one line, and yield those on the page."""
    if not (visible := _VISIBLE.search(characters.text, start, end)):
        return
    start, end = visible.span()
    first = characters.glyph(start)
    last = characters.glyph_beside(end - 1, first)
    one, other = first.box, last.box
    if not math.isfinite(sum(one) + sum(other) + first.size + first.baseline + last.baseline):
        return
    if (
        abs(one[0] - other[0]) < 0.5 * first.size < one[1] - other[1]
        and not first.direction
        and _UPRIGHT_IN_COLUMNS.search(visible[0])
    ):
        first, last = _turn_downwards(first), _turn_downwards(last)
    if _are_level(first, last) or end - start == 1:
        sides = _sides_beyond(one, page), _sides_beyond(other, page)
        if not any(sides):
            yield _TextRun(start, end, first, last)
            return
        if sides[0] & sides[1]:
            return
    middle = (start + end) // 2
    yield from _find_runs(characters, start, middle, page)
    yield from _find_runs(characters, middle, end, page)


def _turn_downwards(glyph: Glyph) -> Glyph:
    """Measure a character of vertical writing, which stands upright in a line that runs down."""
    left, bottom, right, top = rotate_box(glyph.box, 270)
    return Glyph(270, left, right, (bottom + top) / 2, glyph.size, glyph.box)


def _sides_beyond(box: Box, page: Box) -> int:
    """Return a bit for each side of the page that the middle of the box lies beyond."""
    x, y = (box[0] + box[2]) / 2, (box[1] + box[3]) / 2
    return (x < page[0]) | (y < page[1]) << 1 | (x > page[2]) << 2 | (y > page[3]) << 3


def _are_level(one: Glyph, other: Glyph) -> bool:
    """Return whether two characters are on one line, allowing for superscripts and subscripts."""
    rise = abs(one.baseline - other.baseline)
    return one.direction == other.direction and rise <= 0.65 * max(one.size, other.size)


def _is_on_same_line(row: list[_TextRun], run: _TextRun) -> bool:
    """Return whether a run of text is on the same line as a row of runs."""
    return _are_level(row[-1].last, run.first) or _are_level(row[0].first, run.first)


def _split_cells(characters: Characters, row: list[_TextRun]) -> list[list[_TextRun]]:
    """Split a row at gaps too wide to be spaces. Only short or sparse rows are searched."""
    first, last = row[0].first, row[-1].last
    length = row[-1].end - row[0].start
    # Even the characters of a monospaced font are on average narrower than this.
    if length > 30 and abs(last.left - first.left) < 0.62 * length * first.size:
        return [row]
    words = [word for run in row for word in _WORD.finditer(characters.text, run.start, run.end)]
    if len(words) < 2:
        return [row]
    boxes = [
        [rotate_box(characters.box(at), first.direction) for at in (one.end() - 1, other.start())]
        for one, other in pairwise(words)
    ]
    size = max(first.size, last.size, *(box[3] - box[1] for pair in boxes[:1] for box in pair))
    gaps = [max(b[0] - a[2], a[0] - b[2]) / (size or 1) for a, b in boxes]
    # The spaces of a justified line may be wide, but they are all alike.
    space = min((gap for gap in gaps if gap > 0.1), default=0)
    justified = len(gaps) > 2 and max(gaps) < 1.1 * space < 8
    widest_space = 8 if justified else min(max(3 * space, 0.9), 2.5)
    cuts = [word.start() for word, gap in zip(words[1:], gaps, strict=True) if gap > widest_space]
    if cuts and cuts[0] == words[1].start() and gaps[0] < 4 and _LABEL.fullmatch(words[0][0]):
        del cuts[0]
    cuts = [cut for cut in cuts if _VISIBLE.match(characters.text, cut, row[-1].end)]
    if not cuts:
        return [row]
    cells = []
    for start, end in pairwise([row[0].start, *cuts, row[-1].end]):
        parts = (
            _VISIBLE.search(characters.text, max(start, run.start), min(end, run.end))
            for run in row
        )
        spans = [part.span() for part in parts if part]
        cells.append(
            [_TextRun(a, b, characters.glyph(a), characters.glyph(b - 1)) for a, b in spans]
        )
    return cells


def _is_followed_by_tab(characters: Characters, runs: list[_TextRun]) -> bool:
    """Return whether the space after a line's first word is wide, and wider than the next one."""
    words = islice(_WORD.finditer(characters.text, runs[0].start, runs[-1].end), 3)
    gaps = [
        gap_between(characters.glyph(one.end() - 1), characters.glyph(other.start()))
        for one, other in pairwise(words)
    ]
    return bool(gaps) and gaps[0] > max(0.6, 1.5 * sum(gaps[1:]))


def _make_line(characters: Characters, runs: list[_TextRun]) -> Line:
    """Join runs into a line, with a space wherever the page has a space or a gap."""
    text = characters.get_text(runs[0].start, runs[0].end)
    for before, run in pairwise(runs):
        between = characters.text[before.end : run.start]
        apart = DELETED not in between and gap_between(before.last, run.first) > 0.15
        is_power = text[-1].isdigit() and characters.text[run.start].isdigit()
        is_power = is_power and run.first.size < 0.85 * before.last.size
        if between.strip(f"\r\n{DELETED}") or apart or is_power:
            text += " "
        elif not between and "\ud800" <= characters.text[before.end - 1] <= "\udbff":
            text = text[:-1] + characters.get_text(before.end - 1, run.end)
            continue
        text += characters.get_text(run.start, run.end)
    first, last = runs[0].first, runs[-1].last
    # The first character may be a bullet, a note's number or a large initial.
    typical = first
    if first.size != last.size or len(runs) > 1:
        longest = max(runs, key=lambda run: run.end - run.start)
        middle = _VISIBLE.search(characters.text, (longest.start + longest.end) // 2, longest.end)
        inner = characters.glyph(middle.start()) if middle else first
        if inner.direction == first.direction:
            typical = sorted((inner, last, first), key=lambda glyph: glyph.size)[1]
    if typical.size == first.size:
        typical = first
    elif first.size < 0.85 * typical.size and (number := re.match(r"\d+(?=[^\d\s.,])", text)):
        text = f"{number[0]} {text[number.end() :]}"
    left, right = min(first.left, last.left), max(first.right, last.right)
    word = _FIRST_WORD.match(characters.text, runs[0].start, runs[-1].end)
    edge = rotate_box(characters.box(word.end() - 1), first.direction) if word else first.box
    first_word = max(edge[2], first.right) - min(edge[0], first.left)
    if text[:2] in _PLAIN_BULLETS and _is_followed_by_tab(characters, runs):
        text = f"•{text[1:]}"
    size, ends_sentence = round(typical.size, 1) or 1.0, text.rstrip(_CLOSERS)[-1:] in _STOPS
    return Line(text, left, right, typical.baseline, size, first_word, ends_sentence)
