"""Reads CSV and TSV as spreadsheets save them, with any usual delimiter, titles and empty rows."""

import csv
import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import NamedTuple

from tallygram.errors import argument, warn
from tallygram.reading.core._blocks import Document
from tallygram.reading.core._headers import (
    DELIMITERS,
    HEADER_SEARCH_LINES,
    column_key,
    find_header,
    is_data_row,
)
from tallygram.reading.core._input_file import InputFile
from tallygram.reading.io._bytes import LONGEST_LINE, peek
from tallygram.reading.io._detect_format import NoFieldError
from tallygram.reading.records._csv_rows import split_rows
from tallygram.reading.records._table_rows import table_documents

_LINE = re.compile(r"[^\n]*\n|[^\n]+")


class _HeaderCandidate(NamedTuple):
    """A row that may be the header, as one delimiter splits it. Lines count from 1."""

    last_line: int
    delimiter: str
    cells: list[str]


def read_csv(file: InputFile, delimiter: str) -> Iterator[Document]:
    """Yield a document for each row under the header: the first row that names the text field."""
    name, chunks, field = file.name, file.chunks, file.options.fields[0]
    csv.field_size_limit(max(csv.field_size_limit(), LONGEST_LINE))
    head, chunks = peek(chunks, 1)
    # Excel for Mac ends rows with CR, and lines within a cell with LF.
    if b"\r" in head.partition(b"\n")[0]:
        chunks = (chunk.replace(b"\r", b"\n") for chunk in chunks)
    lines = (
        line.removeprefix("\ufeff") for chunk in chunks for line in _LINE.findall(chunk.decode())
    )
    top = list(islice(lines, HEADER_SEARCH_LINES))
    if not "".join(top).strip():
        return
    above, delimiter, header = _find_header(top, name, field, delimiter)
    body = top[above:] + list(islice(lines, above))
    # A header with one title does not show the delimiter.
    for candidate in delimiter if header[1:] else dict.fromkeys(delimiter + DELIMITERS):
        if _has_row_names(header, body, name, candidate):
            header, delimiter = ["", *header], candidate
            break
    rows = split_rows(chain(body, lines), above + 1, name, delimiter, len(header))
    remedy = f"put double quotes around a text that holds {delimiter!r} or a line break"
    yield from table_documents(file, header, rows, remedy)


def _find_header(top: list[str], name: str, field: str, usual: str) -> _HeaderCandidate:
    """Return the first row that names the field, by any delimiter, unless it is a row of data."""
    delimiters, at = list(dict.fromkeys(usual + DELIMITERS)), 0
    # Each row as every delimiter splits it. A line inside a quoted cell starts no row.
    readings: list[list[_HeaderCandidate]] = []
    while at < len(top):
        readings.append([_parse_row_at(top, at, delimiter) for delimiter in delimiters])
        at = max(row.last_line for row in readings[-1])

    def rows_with_field(rows: list[_HeaderCandidate]) -> list[_HeaderCandidate]:
        return [row for row in rows if column_key(field) in map(column_key, row.cells)]

    if found := find_header(readings, rows_with_field):
        place, (header, *_) = found
        # The field's name by itself is a title, if a wider header comes next.
        below = (
            at
            for at in range(place + 1, len(readings))
            if all(map(_count_filled_cells, readings[at]))
        )
        choices = (
            (at, row) for at in [place, *islice(below, 1)] for row in rows_with_field(readings[at])
        )
        place, header = next(
            (each for each in choices if _count_filled_cells(each[1]) > 1), (place, header)
        )
        table = [rows[delimiters.index(header.delimiter)].cells for rows in readings]
        # In a title such as "Survey, second wave", the delimiter is only punctuation.
        spaced = [header.delimiter + " " in top[rows[0].last_line - 1] for rows in readings]
        if place and spaced[0] and not spaced[place]:
            table[0] = []
        if not is_data_row(table, place, field, name):
            return header
    number, _, cells = max(chain(*readings), key=lambda row: min(_count_filled_cells(row), 2))
    raise NoFieldError(
        f"{name}: no column is named {field!r} (line {number} has: {', '.join(cells)[:200]}); "
        f"name the text column with {argument('--field')}, or add a header row"
    )


def _count_filled_cells(row: _HeaderCandidate) -> int:
    """Return the number of cells in a row that are not blank."""
    return sum(bool(cell.strip()) for cell in row.cells)


def _parse_row_at(lines: list[str], at: int, delimiter: str) -> _HeaderCandidate:
    """Parse the row that starts at line `at`. It may span lines, as a quoted title can."""
    rest = (line.replace("\r", " ") for line in lines[at:])
    reader = csv.reader(rest, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        cells = next(reader)
    except csv.Error:
        return _HeaderCandidate(
            at + 1, delimiter, [cell.strip(' "\n') for cell in lines[at].split(delimiter)]
        )
    return _HeaderCandidate(at + reader.line_num, delimiter, cells)


def _has_row_names(header: list[str], body: list[str], name: str, delimiter: str) -> bool:
    """Return whether each row starts with a name that has no title, as R's `write.table` writes.

    `body` is the first lines under the header.
    """
    rows, at = [], 0
    while at < len(body):
        row = _parse_row_at(body, at, delimiter)
        rows += [(body[at], row.cells)] * bool(_count_filled_cells(row))
        at = row.last_line
    # The sample may end inside a quoted cell.
    rows = rows[:3] if len(body) >= HEADER_SEARCH_LINES else rows
    if (
        any(len(cells) != len(header) + 1 for _, cells in rows)
        or not any(cells[-1].strip() for _, cells in rows)
        or len({cells[0] for _, cells in rows}) < len(rows)
    ):
        return False
    numbered = all(cells[0].isdecimal() for _, cells in rows)
    quoted = all(line.startswith('"') for line, _ in rows)
    if numbered and quoted and column_key(header[0]) != "id":
        return True
    # With less evidence, the extra cell may come from a delimiter in a text, which is an error.
    if not (delimiter == "\t" and numbered) and not (quoted and (numbered or delimiter == "\t")):
        return False
    warn(
        f"{name}: the rows have one cell more than the header, so the first is taken for a row "
        "name, as R does; if that is wrong, add the missing title to the header"
    )
    return True
