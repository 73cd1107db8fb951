"""Reads Excel and OpenDocument spreadsheets."""

import datetime
import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import chain, islice
from typing import IO, Any

import numpy as np

from tallygram.errors import argument, warn
from tallygram.reading.core._blocks import Document
from tallygram.reading.core._headers import (
    HEADER_SEARCH_LINES,
    column_key,
    find_header,
    is_data_row,
)
from tallygram.reading.core._input_file import InputFile, UnreadableError
from tallygram.reading.core._zip import open_zip, read_part
from tallygram.reading.io._detect_format import NoFieldError
from tallygram.reading.records._table_rows import table_documents

_KIND = "spreadsheet"
# A sheet is held as a full grid, up to its last row and column.
_MAX_CELLS = 100_000_000
_UNCALCULATED = re.compile(rb'<c (?![^<>]*t="str")[^<>]*><f>[^<]*</f>(<v ?/>|<v></v>)?</c>')
# A cell with a whole number that may have more digits than a float holds, such as an id.
_LONG_NUMBER = re.compile(
    rb'(<(?:\w+:)?c)((?: (?!t=)[\w:]+="[^"]*")*)(?: t="n")?((?: (?!t=)[\w:]+="[^"]*")*)'
    rb"(?=>\s*<(?:\w+:)?v>-?\d{16,}<)"
)
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^<>]*?r="([A-Z]{1,3})(\d+)"[^<>]*(?<!/)>')


def read_workbook(file: InputFile) -> Iterator[Document]:
    """Yield a document for each row of the chosen sheet, or the first with the text column."""
    import python_calamine as calamine

    with file.seekable() as stream:
        copy = _prepare_package(file, stream) if stream.read(2) == b"PK" else None
        stream.seek(0)
        try:
            book = calamine.CalamineWorkbook.from_filelike(copy or stream)
            visible = [
                s.name
                for s in book.sheets_metadata
                if s.visible == calamine.SheetVisibleEnum.Visible
                and s.typ == calamine.SheetTypeEnum.WorkSheet
            ]
            chosen = _find_chosen_sheet(file, book.sheet_names) or visible
            sheets = (
                (name, _read_rows(book.get_sheet_by_name(name), file.options.fields))
                for name in chosen
            )
            tops = [(name, list(islice(rows, HEADER_SEARCH_LINES)), rows) for name, rows in sheets]
        except calamine.PasswordError as error:
            raise file.encrypted(_KIND) from error
        except BaseException as error:
            # A panic in the library's Rust is no `Exception`.
            if (
                not isinstance(error, calamine.CalamineError | OSError)
                and "Panic" not in type(error).__name__
            ):
                raise
            raise file.damaged(_KIND, error) from error
    field = file.options.fields[0]

    def as_header(row: tuple[int, list[str]]) -> list[str] | None:
        return row[1] if column_key(field) in map(column_key, row[1]) else None

    sheets_with_header = [
        (name, found, chain(top[found[0] + 1 :], rows))
        for name, top, rows in tops
        if (found := find_header(top, as_header))
        and not is_data_row([cells for _, cells in top], found[0], field, file.name)
    ]
    if not sheets_with_header:
        widest = max(
            (cells for _, top, _ in tops for _, cells in top), key=_count_filled_cells, default=[]
        )
        if not any(widest):
            raise NoFieldError(
                f"{file.name}: it has no cells with text; choose another file or sheet"
            )
        raise NoFieldError(
            f"{file.name}: no column is named {field!r} (a row has: "
            f"{', '.join(filter(None, widest))[:200]}); name the text column with "
            f"{argument('--field')}"
        )
    (name, (_, header), rows), *others = sheets_with_header
    if others:
        warn(
            f"{file.name}: read the sheet {name!r} but not {others[0][0]!r}; choose with "
            f"{argument('--sheet')}"
        )
    yield from table_documents(file, header, rows, "")


def _count_filled_cells(cells: list[str]) -> int:
    """Count the cells that are not empty, up to three."""
    return min(3, sum(map(bool, cells)))


def _find_chosen_sheet(file: InputFile, names: Sequence[str]) -> list[str]:
    """Return a list with the name of the sheet that the `sheet` option selects, or [] if unset."""
    if (sheet := file.options.sheet) is None:
        return []
    by_key = {str(number): name for number, name in enumerate(names, 1)}
    by_key |= {column_key(name): name for name in names if isinstance(sheet, str)}
    if column_key(str(sheet)) not in by_key:
        raise NoFieldError(
            f"{file.name}: it has no sheet {sheet!r}; choose from {', '.join(names)}"
        )
    return [by_key[column_key(str(sheet))]]


def _read_rows(sheet: Any, text_fields: Sequence[str]) -> Iterator[tuple[int, list[str]]]:
    """Return a sheet's rows as (row number, cells as text).

    A vertically merged cell is repeated in each of its rows, unless it is in a text column.
    """
    rows = sheet.to_python(skip_empty_area=False) if sheet.height else []
    keys = set(map(column_key, text_fields))
    top = (enumerate(row) for row in rows[:HEADER_SEARCH_LINES])
    texts = {place for row in top for place, cell in row if column_key(str(cell)) in keys}
    for (first, column), (last, _) in sheet.merged_cell_ranges or ():
        if first < len(rows) and column < len(rows[first]) and column not in texts:
            for row in rows[first + 1 : last + 1]:
                row[column] = rows[first][column]
    return ((number, list(map(_format_cell, row))) for number, row in enumerate(rows, 1))


def _format_cell(value: object) -> str:
    """Format a cell's value as a CSV file would have it, with dates in ISO 8601."""
    if isinstance(value, float):
        is_long_integer = value.is_integer() and 1e15 <= abs(value) < 1e21
        return str(int(Decimal(repr(value)))) if is_long_integer else f"{value:.15g}"
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return str(value)


def _prepare_package(file: InputFile, stream: IO[bytes]) -> IO[bytes] | None:
    """Unpack each sheet once, to refuse what would not fit before the library tries it.

    The library reads every number as a float. So if there are whole numbers that it might round,
    return a copy of the package in which they are text.
    """
    with open_zip(file, _KIND, stream) as package:
        parts = [e for e in package.infolist() if e.filename.endswith((".xml", ".bin", ".rels"))]
        file.check_size(sum(each.file_size for each in parts))
        has_long_numbers = False
        for part in parts:
            data = read_part(file, package, part.filename)
            if b"manifest:encryption-data" in data and "manifest" in part.filename:
                raise file.encrypted(_KIND)
            if "worksheets/" not in part.filename:
                continue
            if _UNCALCULATED.search(data):
                warn(f"{file.name}: formulas with no saved value are empty; open and save it")
            if _grid_size(data) > _MAX_CELLS:
                what = f"a sheet that spans over {_MAX_CELLS:,} cells"
                raise UnreadableError(file.name, what, "delete its farthest cells")
            has_long_numbers |= bool(re.search(rb"v>-?\d{16,}<", data))
        if not has_long_numbers:
            return None
        with zipfile.ZipFile(copy := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, True, 1) as changed:
            for name in dict.fromkeys(part.filename for part in parts):
                data = read_part(file, package, name)
                if "worksheets/" in name:
                    data = _LONG_NUMBER.sub(rb'\1\2\3 t="str"', data)
                changed.writestr(name, data)
    copy.seek(0)
    return copy


def _grid_size(sheet: bytes) -> int:
    """Return the rows times the columns that a worksheet's XML spans, to its last filled cell."""
    rows = columns = 0
    for cell in _FILLED_CELL.finditer(sheet):
        rows, columns = max(rows, int(cell[2])), max(columns, int(cell[1], 36))
    letters = np.base_repr(columns, 36)[::-1]
    return rows * sum((int(each, 36) - 9) * 26**place for place, each in enumerate(letters))
