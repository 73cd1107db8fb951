"""Finds the header row of a table. All readers of tables and lists share this rule."""

import re
from collections.abc import Callable, Iterable, Sequence
from itertools import islice, pairwise
from typing import TypeVar

from tallygram.errors import argument, warn

_Row = TypeVar("_Row")
_Found = TypeVar("_Found")

# A header is looked for in this many lines from the top.
HEADER_SEARCH_LINES = 30
DELIMITERS = ",;\t|"
# A number, a date or a time, which is seldom the title of a column.
_NUMERIC = re.compile(r"[-+]?\d[-\d.,:/ t]*")


def find_header(
    rows: Iterable[_Row],
    as_header: Callable[[_Row], _Found | None],
    is_entry: Callable[[_Row, _Found], object] = lambda _row, _header: False,
) -> tuple[int, _Found] | None:
    """Return the index of the first row that names the columns, and its `as_header` result.

    Rows above a header are taken for a title, and skipped. So that no data is lost, the result is
    None if any of them is a valid entry: the row that looked like a header is then data too.

    Args:
        as_header: parses a row as a header, and returns None or anything false if it is not one.
        is_entry: returns whether a row would be a valid entry under this header.
    """
    top = list(islice(rows, HEADER_SEARCH_LINES))
    for place, row in enumerate(top):
        if header := as_header(row):
            has_entries_above = any(is_entry(above, header) for above in top[:place])
            return None if has_entries_above else (place, header)
    return None


def is_data_row(rows: Sequence[Sequence[str]], place: int, field: str, name: str) -> bool:
    """Return whether a row in which a cell says `field` is data, under a header that lacks it.

    That is suspected if a row above is as wide, since a title is narrower than its table.

    Args:
        rows: the first rows of the file `name`, of which the one at `place` is in question.
    """
    keys = [list(map(column_key, row)) for row in rows]
    cells, widths = keys[place], [sum(map(bool, row)) for row in keys]
    # pandas and R leave out the title of a column of row numbers.
    width = max(2, widths[place] - cells[0].isdecimal())
    as_wide = [at for at in range(place) if widths[at] >= width]
    if not as_wide or widths[place] < 2:
        return False
    column = cells.index(column_key(field))
    recurs = any(row != cells and row[column : column + 1] == [cells[column]] for row in keys)
    if recurs or any(_NUMERIC.fullmatch(cell) for cell in cells):
        return True
    has_sentence = any(" " in cell and cell.endswith((".", "!")) for cell in cells)
    is_set_apart = 0 in widths[as_wide[-1] : place]
    if not has_sentence and (is_set_apart or {"id", "label", "labels"} & set(cells)):
        return False
    if field == "text":
        return True
    # The user named this very cell, perhaps in the second row of a survey's titles.
    warn(
        f"{name}: row {place + 1} is taken for the header, as it has {field!r}, and the rows "
        "above it are left out; if the header is among those, name one of its columns with "
        f"{argument('--field')}"
    )
    return False


def looks_like_table(head: bytes, field: str) -> bool:
    """Return whether a file's first bytes are a header that names the field, and then a row.

    A title may stand above the header only if the user chose a field other than `text`.
    """
    if field == "text" and b"text" not in head.partition(b"\n")[0].lower():
        return False
    lines = head[: 1 << 13].decode(errors="replace").split("\n")
    return any(
        delimiter in header
        and delimiter in row
        and delimiter + " " not in header
        and column_key(field) in (column_key(cell).strip('"') for cell in header.split(delimiter))
        for header, row in islice(pairwise(lines), 1 if field == "text" else HEADER_SEARCH_LINES)
        for delimiter in DELIMITERS
    )


def column_key(title: str) -> str:
    """Return the form in which column titles are compared, which ignores case."""
    return title.strip().casefold()
