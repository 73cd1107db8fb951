"""Formats rows as aligned text, as HTML for a notebook, and as CSV."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from types import SimpleNamespace
from typing import Any, TypeAlias

from tallygram.basics._json import to_json

Columns: TypeAlias = Mapping[str, Sequence[Any]]

MAX_PADDED_WIDTH = 60
_CONTROL = r"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]"
# These classes keep a notebook from reading dollar signs as mathematics.
_NO_MATHS = 'class="tex2jax_ignore mathjax_ignore"'


def as_csv(columns: Columns, header: bool) -> str:
    """Return CSV, with an apostrophe before text that a spreadsheet would run as a formula.

    With `header`, the first line has the columns' names.
    """
    cells = [map(_spreadsheet_cell, column) for column in columns.values()]
    rows = [*[map(_spreadsheet_cell, columns)] * header, *zip(*cells, strict=True)]
    return "".join([line + "\n" for line in _csv_lines(rows)])


def csv_cells(values: Sequence[Any]) -> list[str]:
    """Return each value as `as_csv` would write it in a row of several cells."""
    return [line[:-1] for line in _csv_lines((_spreadsheet_cell(value), "") for value in values)]


def _csv_lines(rows: Iterable[Iterable[str]]) -> list[str]:
    """Return each row as a line of CSV, without a line ending."""
    import csv

    lines: list[str] = []
    # Before Python 3.13, a cell with a CR is quoted only if CR is part of the line ending.
    csv.writer(SimpleNamespace(write=lines.append), lineterminator="\r\n").writerows(rows)
    return [line[:-2] for line in lines]


def as_html(columns: Columns, notes: Iterable[str]) -> str:
    """Return an HTML table of the columns, followed by a paragraph for each note."""
    import html

    head = "".join(f"<th>{html.escape(name)}</th>" for name in columns)
    rows = ("".join(map(_html_cell, columns, row)) for row in zip(*columns.values(), strict=True))
    body = "".join(f"<tr>{row}</tr>" for row in (head, *rows))
    below = "".join(f"<p {_NO_MATHS}>{html.escape(note)}</p>" for note in notes)
    return f"<table {_NO_MATHS}>{body}</table>{below}"


def align_rows(columns: Columns, widths: dict[str, int]) -> list[str]:
    """Return the rows as lines of padded cells, with numbers aligned right.

    `widths` has the width of each column so far, and is updated so that the batches of a long table
    line up. If it is empty, this is the first batch, and the lines start with a header.
    """
    header = not widths
    padded = []
    for name, values in columns.items():
        cells = [name] * header + [format_cell(value) for value in values]
        sizes = [screen_width(cell) for cell in cells]
        width = widths[name] = min(max(widths.get(name, 0), 0, *sizes), MAX_PADDED_WIDTH)
        gaps = zip(cells, (" " * (width - size) for size in sizes), strict=True)
        left = not values or is_left_aligned(name, values[0])
        padded.append([cell + gap if left else gap + cell for cell, gap in gaps])
    return ["  ".join(row).rstrip(" ") for row in zip(*padded, strict=True)]


def escape_control_characters(text: str) -> str:
    """Return the text with its control characters escaped, so that no terminal obeys them."""
    if text.isprintable():
        return text
    return re.sub(_CONTROL, lambda match: ascii(match[0])[1:-1], text)


def to_cell_text(value: Any) -> str:
    """Return a value as the text of one cell. A collection becomes JSON, and None becomes empty."""
    if isinstance(value, list | tuple | dict):
        return to_json(value)
    return "" if value is None else str(value)


def _spreadsheet_cell(value: Any) -> str:
    """Return a value as a CSV cell, with an apostrophe first if it looks like a formula."""
    if isinstance(value, str) and (
        value.lstrip().startswith(tuple("=+-@")) or value[:1] in ("\t", "\r")
    ):
        return "'" + value
    return to_cell_text(value)


def _html_cell(column: str, value: object) -> str:
    import html

    side = "left" if is_left_aligned(column, value) else "right"
    return f'<td style="text-align:{side}">{html.escape(format_cell(value))}</td>'


def is_left_aligned(column: str, value: object) -> bool:
    """Return whether a cell is aligned left. Text is, except a concordance's `left` column."""
    return isinstance(value, str | list) and column != "left"


def format_cell(value: object) -> str:
    """Format a value for people to read: round a float, escape text, and show None as `-`."""
    if isinstance(value, float):
        return f"{value:.4f}" if value == 0 or 0.01 <= abs(value) < 1e12 else f"{value:.3g}"
    text = "-" if value is None else str(value)
    return text if text.isprintable() else escape_control_characters(text)


def screen_width(text: str) -> int:
    """Return the number of terminal columns that the text takes."""
    if text.isascii():
        return len(text)
    return sum(
        1 + (unicodedata.east_asian_width(character) in "WF")
        for character in text
        if unicodedata.category(character) not in ("Mn", "Me", "Cf")
    )
