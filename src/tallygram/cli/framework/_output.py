"""Prints rows as an aligned table, TSV, CSV or JSON Lines."""

import json
import math
import sys
from collections.abc import Iterable, Iterator, Sequence
from json.encoder import encode_basestring
from typing import TYPE_CHECKING, Any

from tallygram.basics._json import to_json
from tallygram.cli.framework._progress import say, show_progress_if_redirected
from tallygram.tables._display import align_rows, escape_control_characters, to_cell_text
from tallygram.tables._table import Table

if TYPE_CHECKING:
    from tallygram.tables._coded_column import CodedColumn

_ROWS_PER_BATCH = 1 << 15
_TSV_ESCAPES = str.maketrans({"\t": r"\t", "\n": r"\n", "\r": r"\r"})
# Some programs take these characters for line ends, so they are escaped in JSON Lines.
_LINE_BREAKS = {"\x85": r"\u0085", "\u2028": r"\u2028", "\u2029": r"\u2029"}


def print_rows(tables: Table | Iterable[Table], form: str) -> None:
    """Print a table in the format `form`, or the batches of one table as they arrive."""
    if isinstance(tables, Table):
        _print_tables([tables], form)
    else:
        with show_progress_if_redirected():
            _print_tables(tables, form)


def print_with_hint(table: Table, form: str) -> None:
    """Print a table, its note if the format is `table`, and its hint on standard error."""
    print_rows(table, form)
    if table.note and table and form == "table":
        _print_lines(["", *map(escape_control_characters, table.note.split("\n"))])
    if table.hint:
        say(f"hint: {table.hint}")


def _print_tables(tables: Iterable[Table], form: str) -> None:
    """Print consecutive tables with the same columns as one table, with one header."""
    from tallygram.tables._coded_column import CodedColumn

    widths: dict[str, int] = {}
    for number, table in enumerate(_split_into_batches(tables)):
        header = [table.columns] * (number == 0)
        coded = {
            name: each for name, each in table._columns.items() if isinstance(each, CodedColumn)
        }
        if number and len(table) and len(coded) == len(table.columns):
            sys.stdout.buffer.write(_format_coded_batch(coded, form, widths))
        elif form == "csv":
            sys.stdout.write(table.to_csv(header=bool(header)))
        elif form == "tsv":
            cells = [_tsv_cells(table[name]) for name in table.columns]
            _print_lines(map("\t".join, [*header, *zip(*cells, strict=True)]))
        elif form == "jsonl":
            _print_lines(_json_lines(table))
        elif len(table) or not widths:
            _print_lines(align_rows(table._columns, widths))
        sys.stdout.flush()


def _format_coded_batch(
    columns: dict[str, "CodedColumn"], form: str, widths: dict[str, int]
) -> bytes:
    """Format a batch of `CodedColumn` columns with the fast kernel. It writes no header."""
    from tallygram.tables._coded_column import format_aligned_rows, format_delimited_rows
    from tallygram.tables._display import csv_cells

    if form == "table":
        return format_aligned_rows(columns, widths)
    if form == "jsonl":
        first, *others = (f"{json.dumps(name)}: " for name in columns)
        separators = ["{" + first, *(", " + key for key in others), "}\n"]
        return format_delimited_rows([*columns.values()], _escaped_json_cells, separators)
    separator, render = (",", csv_cells) if form == "csv" else ("\t", _tsv_cells)
    return format_delimited_rows(
        [*columns.values()], render, ["", *[separator] * (len(columns) - 1), "\n"]
    )


def with_lists_joined(table: Table, form: str) -> Table:
    """Return the table with each list joined by commas, unless the format is JSON Lines."""

    def cell(value: Any) -> Any:
        return ", ".join(map(str, value)) if isinstance(value, list) else value

    if form == "jsonl":
        return table
    return Table(**{name: list(map(cell, table[name])) for name in table.columns})


def print_text(lines: bytes) -> None:
    """Print UTF-8 bytes unchanged, except that control characters are escaped on a terminal."""
    if sys.stdout.isatty():
        lines = "\n".join(map(escape_control_characters, lines.decode().split("\n"))).encode()
    sys.stdout.buffer.write(lines)
    sys.stdout.buffer.flush()


def print_texts(chunks: Iterable[bytes]) -> None:
    """Print each chunk of UTF-8 as it arrives, as `print_text` does."""
    with show_progress_if_redirected():
        for lines in chunks:
            print_text(lines)


def _print_lines(lines: Iterable[str]) -> None:
    sys.stdout.write("\n".join([*lines, ""]))


def _split_into_batches(tables: Iterable[Table]) -> Iterator[Table]:
    """Yield the tables in slices of a bounded number of rows. An empty table gives one slice."""
    for table in tables:
        for start in range(0, max(1, len(table)), _ROWS_PER_BATCH):
            yield table[start : start + _ROWS_PER_BATCH]


def _tsv_cells(values: Sequence[Any]) -> list[str]:
    """Return each value as a TSV cell, with tabs and line breaks escaped."""
    cells = list(map(str if set(map(type, values)) <= {str, int, float} else to_cell_text, values))
    if any(character in "".join(cells) for character in "\t\n\r"):
        return [cell.translate(_TSV_ESCAPES) for cell in cells]
    return cells


def _json_lines(table: Table) -> list[str]:
    """Return the rows as JSON Lines, in a list of one string, or of none if there is no row."""
    keys = (json.dumps(name).replace("%", "%%") for name in table.columns)
    template = "{" + ", ".join(f"{key}: %s" for key in keys) + "}"
    columns = [_json_cells(table[name]) for name in table.columns]
    text = "\n".join([template % row for row in zip(*columns, strict=True)])
    return [_escape_line_breaks(text)] if text else []


def _escaped_json_cells(values: Sequence[Any]) -> list[str]:
    """Return each value as JSON, with Unicode line breaks escaped."""
    return _escape_line_breaks("\n".join(map(str, _json_cells(values)))).split("\n")


def _escape_line_breaks(text: str) -> str:
    """Escape the Unicode line breaks in JSON text that the encoder leaves as they are."""
    for character, escape in _LINE_BREAKS.items():
        text = text.replace(character, escape)
    return text


def _json_cells(values: Sequence[Any]) -> Iterable[Any]:
    """Return objects whose `str` is the JSON of each value. Plain numbers are left as they are."""
    kinds = set(map(type, values))
    if kinds == {str}:
        return map(encode_basestring, values)
    if kinds == {int} or (kinds == {float} and math.isfinite(sum(values))):
        return values
    return map(to_json, values)
