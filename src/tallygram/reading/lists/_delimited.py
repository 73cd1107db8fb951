"""Parses lists with a few columns and perhaps no header, typed by hand or from spreadsheets."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from tallygram.errors import InputError
from tallygram.reading.core._headers import find_header

Line = tuple[int, str]

SPACES = " "
WORD_TITLES = "word words token tokens form term terms ngram type text"
_SAMPLE_LINES = 200
_MAX_DIGITS = 18
_DECIMAL = r"([0-9]{1,18})(?:\.([0-9]{1,30}))?(?:[eE]([-+]?[0-9]{1,3}))?"
_QUOTED = re.compile(r'"(?:[^"]|"")+"')


@dataclass(frozen=True)
class Layout:
    """The columns and delimiters of one kind of list, such as a gazetteer.

    Attributes:
        wanted: how an error message describes a row, as in "a word, a tab and a tag".
        fits: returns whether some cells are a valid row.
        titles: for each required column, the titles that a header may give it, separated by spaces.
        delimiters: the delimiters that a file may have. The one that fits most lines is taken.
        others: the delimiters to try on a line that is not valid with its file's delimiter.
        spare: the titles of one more column, which is optional. If this is given, a header may also
            have columns of no interest, in any place.
    """

    wanted: str
    fits: Callable[[list[str]], bool]
    titles: Sequence[str]
    delimiters: str = "\t;,"
    others: str = ""
    spare: str | None = None

    def rows(self, lines: Sequence[Line], name: str) -> Iterator[list[str]]:
        """Yield the cells of each line after any header, in the layout's order; [] if blank."""
        start, delimiter, order = self._find_header(lines) or (0, self._detect_delimiter(lines), [])
        header = cells_of(lines[start - 1][1], delimiter) if start else None
        for number, line in islice(lines, start, None):
            cells = cells_of(line, delimiter)
            if cells == header:
                continue
            if cells and order:
                rest = cells[len(order) :] if len(order) <= len(self.titles) else []
                cells = _drop_trailing_empty_cells(
                    [*("".join(cells[at : at + 1]) for at in order), *rest]
                )
            if cells and not self.fits(cells):
                tries = "" if order else delimiter + self.others
                cells = next(filter(self.fits, (_split_nonempty_cells(line, d) for d in tries)), [])
                if not cells:
                    raise InputError(
                        f"{name}, line {number}: expected {self.wanted}, "
                        f"not {line.strip()[:60]!r}; mend or remove the line"
                    )
            yield cells

    def _detect_delimiter(self, lines: Sequence[Line]) -> str:
        """Return the delimiter that makes valid rows of the most lines in a sample."""
        sample = list(islice((line for _, line in lines if line.strip()), _SAMPLE_LINES))
        return max(
            self.delimiters, key=lambda d: sum(self._is_valid_line(line, d) for line in sample)
        )

    def _is_valid_line(self, line: str, delimiter: str) -> bool:
        """Return whether a line is a valid row when it is split at this delimiter."""
        if delimiter == SPACES and "\t" in line.strip():
            return False
        return bool(cells := cells_of(line, delimiter)) and self.fits(cells)

    def _find_header(self, lines: Sequence[Line]) -> tuple[int, str, list[int]] | None:
        """Return (index of the first data line, delimiter, column positions), or None."""
        found = find_header(
            (line for _, line in lines),
            self._parse_header,
            lambda line, head: self._is_valid_line(line, head[0]),
        )
        return found and (found[0] + 1, *found[1])

    def _parse_header(self, line: str) -> tuple[str, list[int]] | None:
        """Return a header line's delimiter and column positions, or None if it is no header."""
        for delimiter in dict.fromkeys(self.delimiters + ";,"):
            keys = list(map(title_key, cells_of(line, delimiter)))
            if order := self._find_columns(keys[: None if self.spare else len(self.titles)]):
                return delimiter, order
        return None

    def _find_columns(self, keys: list[str]) -> list[int]:
        """Return each column's position in a header, or [] if a required column is missing.

        If other columns stand among the required ones and there is no spare column, a place past
        the end is added for it, so that `rows` drops the other columns.
        """
        *order, spare = (
            next((place for place, key in enumerate(keys) if key in titles.split()), -1)
            for titles in (*self.titles, self.spare or "")
        )
        if -1 in order:
            return []
        if spare >= 0:
            return [*order, spare]
        return order if max(order) < len(order) else [*order, len(keys)]


def whole_number(text: str) -> int | None:
    """Return a count that is written as `2`, `2.0` or `2e+06`; None if it is no whole number."""
    if text.isascii() and text.isdecimal():
        return int(text) if len(text) <= _MAX_DIGITS else None
    if not text[:1].isdecimal() or not (found := re.fullmatch(_DECIMAL, text)):
        return None
    whole, fraction, exponent = found.groups("")
    shift = int(exponent or 0) - len(fraction)
    value, rest = divmod(int(whole + fraction) * 10 ** max(shift, 0), 10 ** max(-shift, 0))
    return None if rest or value >= 10**_MAX_DIGITS else int(value)


def title_key(title: str) -> str:
    """Return a column title in the form for comparison: letters and digits, case-folded."""
    return re.sub(r"[\W_]", "", title.casefold())


def cells_of(line: str, delimiter: str) -> list[str]:
    """Split a line into stripped, unquoted cells, and drop empty cells at the end."""
    if delimiter in (";", ",") and '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    else:
        cells = line.split() if delimiter == SPACES else line.split(delimiter)
    cells = _drop_trailing_empty_cells([cell.strip() for cell in cells])
    if '"' in line and delimiter in ("\t", SPACES):
        # Here a quote is often just a word. But R quotes every cell, and Excel those with , or ".
        every = len(cells) > 1 and all(map(_QUOTED.fullmatch, cells))
        cells = [
            cell[1:-1].replace('""', '"')
            if _QUOTED.fullmatch(cell) and (every or re.search('[,"]', cell[1:-1]))
            else cell
            for cell in cells
        ]
    return cells


def _split_nonempty_cells(line: str, delimiter: str) -> list[str]:
    """Split a line into cells and drop all empty ones, which come from aligning with tabs."""
    return list(filter(None, cells_of(line, delimiter)))


def _drop_trailing_empty_cells(cells: list[str]) -> list[str]:
    """Remove the empty cells at the end of a list, in place, and return the list."""
    while cells and not cells[-1]:
        cells.pop()
    return cells


def drop_comments(lines: Iterator[str]) -> list[Line]:
    """Return (line number, line) for each line, except `# ` comments and Excel's `sep=;`."""
    return [
        (number, line)
        for number, line in enumerate(lines, 1)
        if not line.startswith("# ") and not re.fullmatch(r"sep=.\s*", line)
    ]
