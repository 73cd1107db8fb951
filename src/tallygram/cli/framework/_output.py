"""Prints rows as an aligned table, TSV, CSV or JSON Lines."""

import sys
from collections.abc import Iterable
from typing import Any

from tallygram.cli.framework._progress import say, show_progress_if_redirected
from tallygram.tables._display import escape_control_characters
from tallygram.tables._table import Table
from tallygram.tables._write_rows import write_lines, write_tables


def print_rows(tables: Table | Iterable[Table], form: str, reads_ahead: bool = False) -> None:
    """Print a table in the format `form`, or the batches of one table as they arrive.

    With `reads_ahead`, batches are formatted on threads, and only an urgent one is printed at once.
    """
    if isinstance(tables, Table):
        write_tables(sys.stdout, [tables], form)
    else:
        with show_progress_if_redirected():
            write_tables(sys.stdout, tables, form, reads_ahead)


def print_with_hint(table: Table, form: str) -> None:
    """Print a table, its note if the format is `table`, and its hint on standard error."""
    print_rows(table, form)
    if table.note and table and form == "table":
        write_lines(sys.stdout, ["", *map(escape_control_characters, table.note.split("\n"))])
    if table.hint:
        say(f"hint: {table.hint}")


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
