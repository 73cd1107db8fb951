"""Splits the lines of a CSV or TSV file into rows of cells."""

import csv
import re
from collections import deque
from collections.abc import Iterator
from contextlib import suppress

from tallygram.errors import InputError

# Each pair of patterns matches the inside of a quoted cell, and an escape in it. RFC 4180 doubles a
# quote, and R and Spark write \".
_QUOTINGS = (
    (re.compile(r'(?:[^"]+|"")*+'), re.compile(r'"(")')),
    (re.compile(r'(?:[^"\\]+|\\.?)*+', re.DOTALL), re.compile(r'\\(["\\])')),
)


def split_rows(
    lines: Iterator[str], number: int, name: str, delimiter: str, columns: int
) -> Iterator[tuple[int, list[str]]]:
    """Yield each row with the number of its first line. The first of `lines` has that `number`.

    Much TSV is written with no quoting, so there a row that is not well quoted is taken as it is.
    """
    row_lines: list[str] = []
    put_back: deque[str] = deque()
    tabs = delimiter == "\t"

    def feed() -> Iterator[str]:
        """Yield the next lines, and record those of the current row in `row_lines`."""
        while (line := put_back.popleft() if put_back else next(lines, None)) is not None:
            row_lines.append(line)
            if (
                tabs
                and len(row_lines) > 1
                and 0 < columns - 1 == line.count("\t") == row_lines[0].count("\t")
            ):
                raise csv.Error("a quote runs into the next row")
            yield line

    def start_reader() -> Iterator[list[str]]:
        return csv.reader(feed(), delimiter=delimiter, strict=True, skipinitialspace=not tabs)

    def rewind() -> Iterator[str]:
        """Put back the lines of the current row, and return an iterator that starts at them."""
        put_back.extendleft(reversed(row_lines))
        row_lines.clear()
        return feed()

    def split_again() -> list[str]:
        """Split a row that the strict reader refused, by trying each style of quoting."""
        for quoting in _QUOTINGS:
            with suppress(csv.Error):
                return _split_leniently(rewind(), delimiter, *quoting)
        if tabs:
            return next(rewind()).removesuffix("\n").split("\t")
        raise InputError(
            f"{name}, line {number}: broken CSV (a quoted cell is not closed, or has text after "
            'its closing quote); close the cell, and write a quote inside it as ""'
        )

    reader = start_reader()
    while True:
        if columns == 1 and not tabs and not put_back and (line := next(lines, None)) is not None:
            # With one column, a spreadsheet that writes semicolons has no cause to quote commas.
            quoted = line.lstrip(" ").startswith('"')
            put_back.append(
                line if quoted else '"' + line.lstrip(" ").rstrip("\n").replace('"', '""') + '"'
            )
        try:
            row = next(reader, None)
        except csv.Error as error:
            if "field limit" in str(error):
                raise InputError(
                    f"{name}, line {number}: a cell is over the limit of "
                    f"{csv.field_size_limit():,} characters; split it, or close its quote"
                ) from error
            row, reader = split_again(), start_reader()
        if row is None:
            return
        yield number, row
        number += len(row_lines)
        row_lines.clear()


def _split_leniently(
    lines: Iterator[str], delimiter: str, content: re.Pattern[str], escape: re.Pattern[str]
) -> list[str]:
    """Return the cells of one row, in which spaces may follow a closing quote.

    `content` matches the inside of a quoted cell, and `escape` matches an escaped character in it.
    Raises csv.Error if the row is not well quoted even so.
    """
    spaces = " *" if delimiter == "\t" else "[ \t]*"
    opening = re.compile("" if delimiter == "\t" else " *")
    unquoted = re.compile(f"[^{re.escape(delimiter)}\n]*")
    closing = re.compile(f'"{spaces}')
    line, at, cells = next(lines), 0, []

    def take(pattern: re.Pattern[str]) -> str:
        nonlocal at
        if not (found := pattern.match(line, at)):
            raise csv.Error("a quoted cell is not closed")
        at = found.end()
        return found[0]

    while True:
        take(opening)
        if line.startswith('"', at):
            at += 1
            parts = [take(content)]
            while at == len(line) and (following := next(lines, None)):
                line, at = following, 0
                parts.append(take(content))
            take(closing)
            cells.append(escape.sub(r"\1", "".join(parts)))
        else:
            cells.append(take(unquoted))
        if not line.startswith(delimiter, at):
            if line[at:].strip():
                raise csv.Error("text follows a closing quote")
            return cells
        at += 1
