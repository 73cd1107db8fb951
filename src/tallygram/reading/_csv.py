"""CSV and TSV as spreadsheets save them: any usual delimiter, titles above, empty rows."""

import csv
import re
from collections import deque
from collections.abc import Iterator
from itertools import chain, islice
from typing import NamedTuple

from tallygram.errors import InputError
from tallygram.reading._blocks import LONGEST_LINE, Document
from tallygram.reading._files import peek
from tallygram.reading._headers import DELIMITERS, HEADER_WITHIN, column_key, find_header
from tallygram.reading._input_file import InputFile
from tallygram.reading._sniffing import NoFieldError
from tallygram.reading._table_rows import table_documents

_LINE = re.compile(r"[^\n]*\n|[^\n]+")


class _Row(NamedTuple):
    """A row that may be the header, as one delimiter splits it. Lines count from 1."""

    last_line: int
    delimiter: str
    cells: list[str]


def read_csv(file: InputFile, delimiter: str) -> Iterator[Document]:
    """The rows under the header, which is the first row that names the text field."""
    name, chunks, field = file.name, file.chunks, file.options.fields[0]
    csv.field_size_limit(max(csv.field_size_limit(), LONGEST_LINE))
    head, chunks = peek(chunks, 1)
    # Excel for Mac ends rows with CR, and lines within a cell with LF.
    if b"\r" in head.partition(b"\n")[0]:
        chunks = (chunk.replace(b"\r", b"\n") for chunk in chunks)
    lines = (
        line.removeprefix("\ufeff") for chunk in chunks for line in _LINE.findall(chunk.decode())
    )
    top = list(islice(lines, HEADER_WITHIN))
    if not "".join(top).strip():
        return
    above, delimiter, header = _find_header(top, name, field, delimiter)
    rows = _rows(chain(top[above:], lines), above + 1, name, delimiter, len(header))
    remedy = f"put double quotes round a text that holds {delimiter!r} or a line break"
    yield from table_documents(file, header, rows, remedy)


def _find_header(top: list[str], name: str, field: str, usual: str) -> _Row:
    """The first row that names the field, by any delimiter."""
    readings = [
        [_row_at(top, at, delimiter) for delimiter in dict.fromkeys(usual + DELIMITERS)]
        for at in range(len(top))
    ]

    def naming(rows: list[_Row]) -> list[_Row]:
        return [row for row in rows if column_key(field) in map(column_key, row.cells)]

    if found := find_header(readings, naming):
        _, (first, *_) = found
        # The field's name by itself is a title, if a wider header comes next.
        filled = (
            at for at in range(first.last_line, len(top)) if top[at].strip(DELIMITERS + " \n")
        )
        below = [row for at in islice(filled, 1) for row in naming(readings[at])]
        wider = (row for row in [first, *below] if _width(row) > 1)
        return next(wider, first)
    number, _, cells = max(chain(*readings), key=lambda row: min(_width(row), 2))
    raise NoFieldError(
        f"{name}: no column is named {field!r} (line {number} has: {', '.join(cells)[:200]}); "
        "name the text column with --field, or add a header row"
    )


def _width(row: _Row) -> int:
    return sum(bool(cell.strip()) for cell in row.cells)


def _row_at(lines: list[str], at: int, delimiter: str) -> _Row:
    """The row that starts here; a title may have a line break in it."""
    rest = (line.replace("\r", " ") for line in lines[at:])
    reader = csv.reader(rest, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        cells = next(reader)
    except csv.Error:
        return _Row(at + 1, delimiter, [cell.strip(' "\n') for cell in lines[at].split(delimiter)])
    return _Row(at + reader.line_num, delimiter, cells)


def _rows(
    lines: Iterator[str], number: int, name: str, delimiter: str, columns: int
) -> Iterator[tuple[int, list[str]]]:
    """Each row with the number of its first line.

    Much TSV is written with no quoting, so there a row that is not well quoted is taken as it is.
    """
    row_lines: list[str] = []
    put_back: deque[str] = deque()

    def feed() -> Iterator[str]:
        while (line := put_back.popleft() if put_back else next(lines, None)) is not None:
            row_lines.append(line)
            if (
                tabs
                and len(row_lines) > 1
                and 0 < columns - 1 == line.count("\t") == row_lines[0].count("\t")
            ):
                raise csv.Error("a quote runs into the next row")
            yield line

    def start() -> Iterator[list[str]]:
        return csv.reader(feed(), delimiter=delimiter, strict=True, skipinitialspace=not tabs)

    tabs = delimiter == "\t"
    reader = start()
    while True:
        if columns == 1 and not tabs and (line := next(lines, None)) is not None:
            # With one column, a spreadsheet that writes semicolons has no cause to quote commas.
            quoted = line.lstrip(" ").startswith('"')
            put_back.append(
                line if quoted else '"' + line.lstrip(" ").rstrip("\n").replace('"', '""') + '"'
            )
        try:
            row = next(reader, None)
        except csv.Error as error:
            if not tabs:
                raise InputError(
                    f"{name}, line {number}: broken CSV ({error}); close the quoted cell, "
                    'and write a quote inside it as ""'
                ) from error
            put_back.extendleft(reversed(row_lines[1:]))
            del row_lines[1:]
            row, reader = row_lines[0].removesuffix("\n").split("\t"), start()
        if row is None:
            return
        yield number, row
        number += len(row_lines)
        row_lines.clear()
