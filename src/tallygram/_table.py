"""Rows of results, and how they look as aligned text."""

import re
import unicodedata
from collections import namedtuple
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import Any, overload

_SHOWN_ROWS = 30
_WIDEST_PADDING = 60
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")


class Table(Sequence[Any]):
    """A sequence of named tuples that prints as a table. `table["name"]` is a column."""

    def __init__(self, **columns: Sequence[Any]) -> None:
        self._columns = columns

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the columns."""
        return tuple(self._columns)

    def __len__(self) -> int:
        return len(next(iter(self._columns.values()), ()))

    def __iter__(self) -> Iterator[Any]:
        return map(_row_type(self.columns), *self._columns.values())

    @overload
    def __getitem__(self, key: int) -> Any: ...
    @overload
    def __getitem__(self, key: slice) -> "Table": ...
    @overload
    def __getitem__(self, key: str) -> list[Any]: ...
    def __getitem__(self, key: int | slice | str) -> Any:
        if isinstance(key, str):
            return list(self._columns[key])
        if isinstance(key, slice):
            return Table(**{name: column[key] for name, column in self._columns.items()})
        return _row_type(self.columns)(*(column[key] for column in self._columns.values()))

    def __eq__(self, other: object) -> bool:
        return list(self) == list(other) if isinstance(other, Table | list) else NotImplemented

    def __repr__(self) -> str:
        lines = aligned(self[:_SHOWN_ROWS], {})
        if len(self) > _SHOWN_ROWS:
            lines.append(f"... {len(self):,} rows in all")
        return "\n".join(lines)


def aligned(table: Table, widths: dict[str, int]) -> list[str]:
    """Lines of padded cells, numbers to the right.

    `widths` carries over between the parts of a long table; while it is empty a header is added.
    """
    header = not widths
    padded = []
    for name in table.columns:
        values = table[name]
        cells = [name] * header + [_cell(value) for value in values]
        sizes = [_width(cell) for cell in cells]
        width = widths[name] = min(max(widths.get(name, 0), 0, *sizes), _WIDEST_PADDING)
        gaps = zip(cells, (" " * (width - size) for size in sizes), strict=True)
        left = not values or isinstance(values[0], str)
        padded.append([cell + gap if left else gap + cell for cell, gap in gaps])
    return ["  ".join(row).rstrip(" ") for row in zip(*padded, strict=True)]


def printable(text: str) -> str:
    """The text with control characters spelt out, so that it cannot drive a terminal."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.4f}" if value == 0 or 0.01 <= abs(value) < 1e12 else f"{value:.3g}"
    return "-" if value is None else printable(str(value))


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(
        1 + (unicodedata.east_asian_width(character) in "WF")
        for character in text
        if unicodedata.category(character) not in ("Mn", "Me", "Cf")
    )


@cache
def _row_type(columns: tuple[str, ...]) -> Any:
    return namedtuple("Row", columns, rename=True)


def concatenate(tables: Iterable[Table], columns: Sequence[str]) -> Table:
    """The rows of all the tables as one."""
    joined: dict[str, list[Any]] = {name: [] for name in columns}
    for table in tables:
        for name, column in joined.items():
            column += table[name]
    return Table(**joined)
