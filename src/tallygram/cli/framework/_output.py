"""Prints rows as an aligned table, TSV, CSV or JSON Lines."""

import json
import math
import sys
from collections.abc import Iterable, Iterator, Sequence
from json.encoder import encode_basestring
from typing import TYPE_CHECKING, Any

from tallygram.basics._json import to_json
from tallygram.cli.framework._progress import printing, say
from tallygram.tables._display import aligned, flat, printable
from tallygram.tables._table import Table

if TYPE_CHECKING:
    from tallygram.tables._coded_column import Coded

_ROWS_AT_ONCE = 1 << 15
_TSV_ESCAPES = str.maketrans({"\t": r"\t", "\n": r"\n", "\r": r"\r"})
# Some line splitters take these for line ends, so they may not stand bare in JSON Lines.
_LINE_BREAKS = {"\x85": r"\u0085", "\u2028": r"\u2028", "\u2029": r"\u2029"}


def print_rows(tables: Table | Iterable[Table], form: str) -> None:
    """Print a table, or the parts of one as they come."""
    if isinstance(tables, Table):
        _print_tables([tables], form)
    else:
        with printing():
            _print_tables(tables, form)


def print_with_hint(table: Table, form: str) -> None:
    """Print a table with its note, unless a program is to read it, and say what it lacks."""
    print_rows(table, form)
    if table.note and table and form == "table":
        _print_lines(["", *map(printable, table.note.split("\n"))])
    if table.hint:
        say(f"hint: {table.hint}")


def _print_tables(tables: Iterable[Table], form: str) -> None:
    from tallygram.tables._coded_column import Coded

    widths: dict[str, int] = {}
    for number, table in enumerate(_parts(tables)):
        header = [table.columns] * (number == 0)
        coded = {name: each for name, each in table._columns.items() if isinstance(each, Coded)}
        if number and len(table) and len(coded) == len(table.columns):
            sys.stdout.buffer.write(_coded_lines(coded, form, widths))
        elif form == "csv":
            sys.stdout.write(table.to_csv(header=bool(header)))
        elif form == "tsv":
            cells = [_tsv_cells(table[name]) for name in table.columns]
            _print_lines(map("\t".join, [*header, *zip(*cells, strict=True)]))
        elif form == "jsonl":
            _print_lines(_json_lines(table))
        elif len(table) or not widths:
            _print_lines(aligned(table._columns, widths))
        sys.stdout.flush()


def _coded_lines(columns: dict[str, "Coded"], form: str, widths: dict[str, int]) -> bytes:
    """The same lines for a later part of a table, many times faster."""
    from tallygram.tables._coded_column import aligned_lines, joined_lines
    from tallygram.tables._display import csv_cells

    if form == "table":
        return aligned_lines(columns, widths)
    if form == "jsonl":
        first, *others = (f"{json.dumps(name)}: " for name in columns)
        between = ["{" + first, *(", " + key for key in others), "}\n"]
        return joined_lines([*columns.values()], _unbroken_json_cells, between)
    separator, render = (",", csv_cells) if form == "csv" else ("\t", _tsv_cells)
    return joined_lines([*columns.values()], render, ["", *[separator] * (len(columns) - 1), "\n"])


def with_lists_joined(table: Table, form: str) -> Table:
    """The table with commas between the items of its lists, unless it is to be JSON."""

    def cell(value: Any) -> Any:
        return ", ".join(map(str, value)) if isinstance(value, list) else value

    if form == "jsonl":
        return table
    return Table(**{name: list(map(cell, table[name])) for name in table.columns})


def print_text(lines: bytes) -> None:
    """Print UTF-8 as it is, but that on a terminal control characters are spelt out."""
    if sys.stdout.isatty():
        lines = "\n".join(map(printable, lines.decode().split("\n"))).encode()
    sys.stdout.buffer.write(lines)
    sys.stdout.buffer.flush()


def print_texts(parts: Iterable[bytes]) -> None:
    """The same for each part, as it comes."""
    with printing():
        for lines in parts:
            print_text(lines)


def _print_lines(lines: Iterable[str]) -> None:
    sys.stdout.write("\n".join([*lines, ""]))


def _parts(tables: Iterable[Table]) -> Iterator[Table]:
    for table in tables:
        for start in range(0, max(1, len(table)), _ROWS_AT_ONCE):
            yield table[start : start + _ROWS_AT_ONCE]


def _tsv_cells(values: Sequence[Any]) -> list[str]:
    cells = list(map(str if set(map(type, values)) <= {str, int, float} else flat, values))
    if any(character in "".join(cells) for character in "\t\n\r"):
        return [cell.translate(_TSV_ESCAPES) for cell in cells]
    return cells


def _json_lines(table: Table) -> list[str]:
    keys = (json.dumps(name).replace("%", "%%") for name in table.columns)
    template = "{" + ", ".join(f"{key}: %s" for key in keys) + "}"
    columns = [_json_cells(table[name]) for name in table.columns]
    text = "\n".join([template % row for row in zip(*columns, strict=True)])
    return [_unbroken(text)] if text else []


def _unbroken_json_cells(values: Sequence[Any]) -> list[str]:
    return _unbroken("\n".join(map(str, _json_cells(values)))).split("\n")


def _unbroken(text: str) -> str:
    for character, escape in _LINE_BREAKS.items():
        text = text.replace(character, escape)
    return text


def _json_cells(values: Sequence[Any]) -> Iterable[Any]:
    kinds = set(map(type, values))
    if kinds == {str}:
        return map(encode_basestring, values)
    if kinds == {int} or (kinds == {float} and math.isfinite(sum(values))):
        return values
    return map(to_json, values)
