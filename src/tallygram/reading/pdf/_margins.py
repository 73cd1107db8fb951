"""Separates a PDF file's running heads, page numbers and footnotes from the body of its text."""

import re
from collections import Counter, defaultdict
from collections.abc import Hashable
from dataclasses import replace
from itertools import groupby, pairwise
from operator import attrgetter
from typing import NamedTuple

from tallygram.reading.pdf._lines import Line, Page, find_body_font_size

_PAGE_NUMBER = re.compile(
    r"(?i)[-–—\[(|\s]*((page|p\.|seite|página|pagina) )?(\d{1,4}|(?=[ivx])x{0,3}(ix|iv|v?i{0,3}))"
    r"( ?(of|/|von|de|sur|di|van) ?\d+)?[-–—\])|.\s]*"
)
_NUMBERED_HEADING = re.compile(r"(?:[^\W\d]+|§) \d+(?:[.:].*)?")
_NOTE = re.compile(r"(\d+)\.? (?=\S)")
# Headers and footers have at most this many rows, within this share of the page from its edge.
_MAX_ROWS = 3
_MARGIN = 0.2


class _MarginRow(NamedTuple):
    """Lines that share a baseline near the top or bottom of a page.

    Attributes:
        level: the distance from the nearer edge in steps of three points, negative from the top.
    """

    page: Page
    lines: list[Line]
    level: int

    @property
    def size(self) -> float:
        """The largest size of font in the row."""
        return max(line.size for line in self.lines)

    @property
    def text(self) -> str:
        """The text of all its lines."""
        return " ".join(line.text for line in self.lines)


def remove_headers_and_footers(pages: list[Page]) -> None:
    """Remove page numbers, running heads, and sideways stamps that stand on most pages.

    A running head is set apart at a page's edge, at a level where most pages that have any text
    either repeat a nearby page's text, or have a number that goes up with the page.
    """
    body = find_body_font_size(pages)
    rows = [
        row for page in pages for top in (True, False) for row in _find_edge_rows(page, top, body)
    ]
    occupied = Counter(
        level for page in pages for level in {_level_of(page, line) for line in page.lines}
    )
    pages_by_key: defaultdict[Hashable, set[int]] = defaultdict(set)
    for row in rows:
        for key in _make_repetition_keys(row, body):
            pages_by_key[key].add(row.page.number)
    repeating = defaultdict(list)
    for row in rows:
        nearby = {row.page.number + step for step in (-2, -1, 1, 2)}
        if any(pages_by_key[key] & nearby for key in _make_repetition_keys(row, body)):
            repeating[row.level].append(row.size)
    numbered = {
        row.page.number
        for row in rows
        if row.size < 1.1 * body and any(_PAGE_NUMBER.fullmatch(x.text) for x in row.lines)
    }
    for row in rows:
        sizes = repeating[row.level]
        if row.size > 1.1 * body:
            # The titles of slides repeat too, but not on most pages.
            running = len(pages_by_key[row.level, row.text]) > max(2, len(pages) / 2)
        else:
            running = 2 * len(sizes) >= occupied[row.level] and row.size in sizes
            # A browser prints its header and footer at the very edge, even on a single page.
            outermost = abs(row.level) <= 10 and row.size < body and row.page.number in numbered
            running = running or outermost or bool(_PAGE_NUMBER.fullmatch(row.text))
        if running:
            row.page.lines = [line for line in row.page.lines if line not in row.lines]
    sideways_pages = [page for page in pages if page.is_sideways]
    stamps = Counter(text for page in sideways_pages for text in {line.text for line in page.lines})
    often = max(2, (len(pages) - len(sideways_pages)) / 2)
    for page in sideways_pages:
        page.lines = [line for line in page.lines if stamps[line.text] <= often]


def take_footnotes(pages: list[Page]) -> list[Page]:
    """Remove the footnotes that the pages refer to, and return each as a page, unnumbered."""
    if not any(page.marks for page in pages):
        return []
    body, notes = find_body_font_size(pages), []
    for page in pages:
        lines, unmatched = page.lines, set(page.marks)
        # Going upwards, a note is met before any heading or list item with the same number.
        for at in reversed(range(1, len(lines) if unmatched else 0)):
            first, above = lines[at], lines[at - 1]
            if not (number := _NOTE.match(first.text)) or number[1] not in unmatched:
                continue
            note = list(next(groupby(lines[at:], attrgetter("size")))[1])
            is_table = any(a.baseline <= b.baseline for a, b in pairwise(note))
            is_last = at + len(note) == len(lines) and not is_table
            apart = above.baseline - first.baseline > 1.6 * body or _NOTE.match(above.text)
            is_low = first.baseline < (2 * page.box[1] + page.box[3]) / 3
            if first.size < 0.95 * body or (first.size == body and is_last and is_low and apart):
                unmatched.remove(number[1])
                del lines[at : at + len(note)]
                note[0] = first._replace(text=first.text[number.end() :])
                notes.append(((page.number, at), replace(page, lines=note)))
    return [note for _, note in sorted(notes, key=lambda pair: pair[0])]


def _level_of(page: Page, line: Line) -> int:
    """Return a line's distance from the nearer edge, in 3-point steps, negative from the top."""
    from_bottom, from_top = line.baseline - page.box[1], page.box[3] - line.baseline
    return round(from_bottom / 3) if from_bottom < from_top else -round(from_top / 3)


def _find_edge_rows(page: Page, top: bool, body: float) -> list[_MarginRow]:
    """Return the rows in the top or bottom margin that a gap sets apart from the other text."""
    rows: list[_MarginRow] = []
    apart = 0
    for line in sorted(page.lines, key=lambda line: line.baseline, reverse=top):
        step = abs(line.baseline - rows[-1].lines[0].baseline) if rows else 0
        if rows and step < 0.5 * line.size:
            rows[-1].lines.append(line)
            continue
        if rows and step > 1.6 * min(rows[-1].size, body):
            apart = len(rows)
        depth = page.box[3] - line.baseline if top else line.baseline - page.box[1]
        too_deep = depth > _MARGIN * (page.box[3] - page.box[1])
        if too_deep or len(rows) == _MAX_ROWS or (apart and line.size >= body):
            return rows[:apart]
        rows.append(_MarginRow(page, [line], _level_of(page, line)))
    # The page has nothing else, so these rows may be its body.
    return [row for row in rows if row.size < body or _PAGE_NUMBER.fullmatch(row.text)]


def _make_repetition_keys(row: _MarginRow, body: float) -> set[Hashable]:
    """Return the keys by which a margin row is matched with the rows of nearby pages.

    One key is (level, text). The others are (level, number minus page number) for each number in
    the row, except in a heading such as `Article 2`. A row that occurs several times on its own
    page is part of the body, and has no keys.
    """
    if sum(line.text == row.text for line in row.page.lines) > 2:
        return set()
    keys: set[Hashable] = {(row.level, row.text)}
    at_the_right = row.lines[0].left > (row.page.box[0] + row.page.box[2]) / 2
    heading = row.level < 0 and row.size >= body and not at_the_right and len(row.lines) == 1
    if not (heading and _NUMBERED_HEADING.fullmatch(row.text)):
        numbers = re.findall(r"\d{1,9}", row.text)
        keys.update((row.level, int(number) - row.page.number) for number in numbers)
    return keys
