"""Excel's and OpenDocument's spreadsheets."""

import datetime
import re
import zipfile
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import IO, Any

import numpy as np

from tallygram.errors import InputError, warn
from tallygram.reading._blocks import Document
from tallygram.reading._headers import HEADER_WITHIN, column_key, find_header
from tallygram.reading._input_file import InputFile, UnreadableError
from tallygram.reading._sniffing import NoFieldError
from tallygram.reading._table_rows import table_documents
from tallygram.reading._zip import ZIP_ERRORS, read_part

_KIND = "spreadsheet"
# A sheet is held as a full grid, up to its last row and column.
_MOST_CELLS = 100_000_000
_UNCALCULATED = re.compile(rb'<c (?![^<>]*t="str")[^<>]*><f>[^<]*</f>(<v ?/>|<v></v>)?</c>')
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^<>]*?r="([A-Z]{1,3})(\d+)"[^<>]*(?<!/)>')


def read_workbook(file: InputFile) -> Iterator[Document]:
    """The rows of the chosen sheet; by default, of the first that has the text column."""
    import python_calamine as calamine

    with file.seekable() as stream:
        if stream.read(2) == b"PK":
            _check_package(file, stream)
        stream.seek(0)
        try:
            book = calamine.CalamineWorkbook.from_filelike(stream)
            shown = [
                s.name
                for s in book.sheets_metadata
                if s.visible == calamine.SheetVisibleEnum.Visible
            ]
            chosen = _chosen(file, book.sheet_names) or shown
            sheets = (
                (name, _rows(book.get_sheet_by_name(name), file.options.fields)) for name in chosen
            )
            tops = [(name, list(islice(rows, HEADER_WITHIN)), rows) for name, rows in sheets]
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
    key = column_key(file.options.fields[0])

    def as_header(row: tuple[int, list[str]]) -> list[str] | None:
        return row[1] if key in map(column_key, row[1]) else None

    headed = [
        (name, found, chain(top[found[0] + 1 :], rows))
        for name, top, rows in tops
        if (found := find_header(top, as_header))
    ]
    if not headed:
        widest = max((cells for _, top, _ in tops for _, cells in top), key=_filled, default=[])
        raise NoFieldError(
            f"{file.name}: no column is named {file.options.fields[0]!r} (a row has: "
            f"{', '.join(filter(None, widest))[:200]}); name the text column with --field"
        )
    (name, (_, header), rows), *others = headed
    if others:
        warn(f"{file.name}: read the sheet {name!r} but not {others[0][0]!r}; choose with --sheet")
    yield from table_documents(file, header, rows, "")


def _filled(cells: list[str]) -> int:
    return min(3, sum(map(bool, cells)))


def _chosen(file: InputFile, names: Sequence[str]) -> list[str]:
    """The sheet that the options name or number, if any."""
    if (sheet := file.options.sheet) is None:
        return []
    by_key = {str(number): name for number, name in enumerate(names, 1)}
    by_key |= {column_key(name): name for name in names if isinstance(sheet, str)}
    if column_key(str(sheet)) not in by_key:
        raise NoFieldError(
            f"{file.name}: it has no sheet {sheet!r}; choose from {', '.join(names)}"
        )
    return [by_key[column_key(str(sheet))]]


def _rows(sheet: Any, text_fields: Sequence[str]) -> Iterator[tuple[int, list[str]]]:
    """The numbered rows. A cell that is merged downwards is in each, unless it is of the text."""
    rows = sheet.to_python(skip_empty_area=False) if sheet.height else []
    keys = set(map(column_key, text_fields))
    top = (enumerate(row) for row in rows[:HEADER_WITHIN])
    texts = {place for row in top for place, cell in row if column_key(str(cell)) in keys}
    for (first, column), (last, _) in sheet.merged_cell_ranges or ():
        if first < len(rows) and column < len(rows[first]) and column not in texts:
            for row in rows[first + 1 : last + 1]:
                row[column] = rows[first][column]
    return ((number, list(map(_written, row))) for number, row in enumerate(rows, 1))


def _written(value: object) -> str:
    """A cell as a CSV file would have it, with dates as in ISO 8601."""
    if isinstance(value, float):
        return f"{value:.15g}"
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return str(value)


def _check_package(file: InputFile, stream: IO[bytes]) -> None:
    """Unpack each sheet once, to refuse what would not fit before the library tries it."""
    try:
        with zipfile.ZipFile(stream) as package:
            parts = [
                each for each in package.infolist() if each.filename.endswith((".xml", ".bin"))
            ]
            file.check_size(sum(each.file_size for each in parts))
            for part in parts:
                data = read_part(file, package, part.filename)
                if b"manifest:encryption-data" in data and "manifest" in part.filename:
                    raise file.encrypted(_KIND)
                if "worksheets/" in part.filename and _UNCALCULATED.search(data):
                    warn(f"{file.name}: formulas with no saved value are empty; open and save it")
                if "worksheets/" in part.filename and _grid_size(data) > _MOST_CELLS:
                    what = f"a sheet that spans over {_MOST_CELLS:,} cells"
                    raise UnreadableError(file.name, what, "delete its farthest cells")
    except InputError:
        raise
    except (*ZIP_ERRORS, OSError, RuntimeError) as error:
        raise file.damaged(_KIND, error) from error


def _grid_size(sheet: bytes) -> int:
    rows = columns = 0
    for cell in _FILLED_CELL.finditer(sheet):
        rows, columns = max(rows, int(cell[2])), max(columns, int(cell[1], 36))
    letters = np.base_repr(columns, 36)[::-1]
    return rows * sum((int(each, 36) - 9) * 26**place for place, each in enumerate(letters))
