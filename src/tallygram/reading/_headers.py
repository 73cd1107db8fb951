"""The one rule for where a table's header is."""

from collections.abc import Callable, Iterable
from itertools import islice, pairwise
from typing import TypeVar

_Row = TypeVar("_Row")
_Found = TypeVar("_Found")

# A header is looked for in this many lines from the top.
HEADER_WITHIN = 30
DELIMITERS = ",;\t|"


def find_header(
    rows: Iterable[_Row],
    as_header: Callable[[_Row], _Found | None],
    is_entry: Callable[[_Row, _Found], object] = lambda _row, _header: False,
) -> tuple[int, _Found] | None:
    """The place of the first row that names the columns, and what `as_header` made of it.

    Rows above a header are taken for a title, and skipped. So that no data is lost, the result is
    None if any of them is a valid entry: the row that looked like a header is then data too.

    Args:
        as_header: what a row says about the columns; None, or anything false, if it is no header.
        is_entry: whether a row would be an entry under this header.
    """
    top = list(islice(rows, HEADER_WITHIN))
    for place, row in enumerate(top):
        if header := as_header(row):
            has_entries_above = any(is_entry(above, header) for above in top[:place])
            return None if has_entries_above else (place, header)
    return None


def looks_like_table(head: bytes, field: str) -> bool:
    """Whether a file's first bytes are a header that names the field, and then a row.

    A title may stand above the header only if the user chose a field other than `text`.
    """
    lines = head[: 1 << 13].decode(errors="replace").split("\n")
    return any(
        delimiter in header
        and delimiter in row
        and delimiter + " " not in header
        and column_key(field) in (column_key(cell).strip('"') for cell in header.split(delimiter))
        for header, row in islice(pairwise(lines), 1 if field == "text" else HEADER_WITHIN)
        for delimiter in DELIMITERS
    )


def column_key(title: str) -> str:
    """Return the form in which column titles are compared, which ignores case."""
    return title.strip().casefold()
