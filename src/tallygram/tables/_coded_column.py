"""Columns that are held as arrays, so that millions of rows can be printed by compiled code."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from tallygram.basics._arrays import I64, Array, offsets_of
from tallygram.tables import _coded_column_fast
from tallygram.tables._display import WIDEST_PADDING, is_to_left, screen_width, shown_cell

_BY_KERNEL = 0xFFFFFFFF
# The kernel copies so many bytes at a time, and so reads past the end of a text.
_SLACK = bytes(16)

CellWriter = Callable[[Sequence[Any]], Sequence[str]]


class Cells(NamedTuple):
    """Distinct cells: their UTF-8 end to end, the offsets, and how wide each is on a screen."""

    text: bytes
    offsets: I64
    widths: I64

    @classmethod
    def of(cls, cells: Sequence[str]) -> "Cells":
        """From the cells as they are to be printed."""
        try:
            text = "".join(cells).encode() + _SLACK
        except UnicodeEncodeError:
            escaped = cls.of([cell.encode(errors="backslashreplace").decode() for cell in cells])
            return escaped._replace(widths=np.array(list(map(screen_width, cells))))
        widths = np.fromiter(map(len, cells), np.int64, len(cells))
        offsets = np.flatnonzero(np.frombuffer(text, np.uint8) & 0xC0 != 0x80)[offsets_of(widths)]
        for place in np.flatnonzero(np.diff(offsets) != widths).tolist():
            widths[place] = screen_width(cells[place])
        return cls(text, offsets, widths)


class Coded(Sequence[Any]):
    """The column `[values[code] for code in codes]`; or, with no `values`, of 32-bit floats."""

    def __init__(self, codes: Array, values: Sequence[Any] | None = None) -> None:
        self._codes, self._values = codes, values
        # The values as cells, for each way to spell them. Every slice shares this.
        self._cells: dict[CellWriter, Cells] = {}

    def __len__(self) -> int:
        return len(self._codes)

    def __iter__(self) -> Iterator[Any]:
        codes = self._codes.tolist()
        return iter(codes) if self._values is None else map(self._values.__getitem__, codes)

    def __getitem__(self, key: Any) -> Any:
        if not isinstance(key, slice):
            return next(iter(self[key:][:1]))
        part = Coded(self._codes[key], self._values)
        part._cells = self._cells
        return part

    def printable(self, spell: CellWriter, least: float) -> tuple[Any, ...]:
        """The codes, cells and floats for `_lines.joined`, which spells floats from `least` up."""
        if self._values is not None:
            if spell not in self._cells:
                self._cells[spell] = Cells.of(spell(self._values))
            return self._codes.astype(np.uint32, copy=False), *self._cells[spell], None
        sizes, codes = np.abs(self._codes), np.full(len(self), _BY_KERNEL, np.uint32)
        unusual = np.flatnonzero(~((sizes > least) & (sizes < 1e6)))
        bits, codes[unusual] = np.unique(self._codes[unusual].view(np.uint32), return_inverse=True)
        return codes, *Cells.of(spell(bits.view(np.float32).tolist())), self._codes


def joined_lines(columns: Sequence[Coded], spell: CellWriter, between: Sequence[str]) -> bytes:
    """The rows, with floats as `repr` spells them. `between` also goes before and after a row."""
    parts = [column.printable(spell, 1e-4) for column in columns]
    return _coded_column_fast.joined(parts, [text.encode() for text in between], None, 0)


def aligned_lines(columns: dict[str, Coded], widths: dict[str, int]) -> bytes:
    """What `aligned` gives for a later part of a table whose last column is aligned right."""
    parts = [column.printable(_shown_cells, 0.01) for column in columns.values()]
    signed = [-widths[n] if is_to_left(n, each[0]) else widths[n] for n, each in columns.items()]
    lines = _coded_column_fast.joined(
        parts, [b"", *[b"  "] * (len(parts) - 1), b"\n"], signed, WIDEST_PADDING
    )
    widths.update(zip(columns, map(abs, signed), strict=True))
    return lines


def _shown_cells(values: Sequence[Any]) -> Sequence[str]:
    plain = set(map(type, values)) == {str} and "".join(values).isprintable()
    return values if plain else list(map(shown_cell, values))
