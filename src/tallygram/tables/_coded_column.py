"""Holds dictionary-encoded columns, so that compiled code can print millions of rows."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from tallygram.basics._arrays import I64, Array, offsets_of
from tallygram.tables import _coded_column_fast
from tallygram.tables._display import MAX_PADDED_WIDTH, format_cell, is_left_aligned, screen_width

# This code marks a float that the kernel formats itself.
_FORMAT_IN_KERNEL = 0xFFFFFFFF
# The kernel copies 16 bytes at a time, so it may read that far past the end of a text.
_READ_PADDING = bytes(16)

CellFormatter = Callable[[Sequence[Any]], Sequence[str]]


class Cells(NamedTuple):
    """The formatted text of a column's distinct values.

    Attributes:
        text: the UTF-8 of all the cells, concatenated and followed by padding.
        offsets: where each cell starts in `text`, and where the last one ends.
        widths: the number of terminal columns that each cell takes.
    """

    text: bytes
    offsets: I64
    widths: I64

    @classmethod
    def from_strings(cls, cells: Sequence[str]) -> "Cells":
        """Encode and measure strings that have already been formatted for printing."""
        try:
            text = "".join(cells).encode() + _READ_PADDING
        except UnicodeEncodeError:
            escaped = cls.from_strings(
                [cell.encode(errors="backslashreplace").decode() for cell in cells]
            )
            return escaped._replace(widths=np.array(list(map(screen_width, cells))))
        widths = np.fromiter(map(len, cells), np.int64, len(cells))
        offsets = np.flatnonzero(np.frombuffer(text, np.uint8) & 0xC0 != 0x80)[offsets_of(widths)]
        for index in np.flatnonzero(np.diff(offsets) != widths).tolist():
            widths[index] = screen_width(cells[index])
        return cls(text, offsets, widths)


class CodedColumn(Sequence[Any]):
    """A dictionary-encoded column, which behaves as `[values[code] for code in codes]`.

    If there are no `values`, then `codes` is an array of 32-bit floats that are the column itself.
    """

    def __init__(self, codes: Array, values: Sequence[Any] | None = None) -> None:
        self._codes, self._values = codes, values
        # This caches the formatted values for each formatter. Every slice of the column shares it.
        self._cells: dict[CellFormatter, Cells] = {}

    def __len__(self) -> int:
        return len(self._codes)

    def __iter__(self) -> Iterator[Any]:
        codes = self._codes.tolist()
        return iter(codes) if self._values is None else map(self._values.__getitem__, codes)

    def __getitem__(self, key: Any) -> Any:
        if not isinstance(key, slice):
            return next(iter(self[key:][:1]))
        part = CodedColumn(self._codes[key], self._values)
        part._cells = self._cells
        return part

    def to_kernel_column(
        self, format_cells: CellFormatter, min_magnitude: float
    ) -> tuple[Any, ...]:
        """Return the column as (codes, text, offsets, widths, floats), for `join_rows`.

        The kernel formats the floats whose magnitude is between `min_magnitude` and a million.
        Every other value is formatted here, by `format_cells`. `floats` is None if there are
        `values`.
        """
        if self._values is not None:
            if format_cells not in self._cells:
                self._cells[format_cells] = Cells.from_strings(format_cells(self._values))
            return self._codes.astype(np.uint32, copy=False), *self._cells[format_cells], None
        magnitudes, codes = np.abs(self._codes), np.full(len(self), _FORMAT_IN_KERNEL, np.uint32)
        unusual = np.flatnonzero(~((magnitudes > min_magnitude) & (magnitudes < 1e6)))
        bits, codes[unusual] = np.unique(self._codes[unusual].view(np.uint32), return_inverse=True)
        return codes, *Cells.from_strings(format_cells(bits.view(np.float32).tolist())), self._codes


def format_delimited_rows(
    columns: Sequence[CodedColumn], format_cells: CellFormatter, separators: Sequence[str]
) -> bytes:
    """Return the rows as UTF-8 with no padding, and with floats formatted as `repr` does.

    `separators` has the text before the first cell of a row, and then the text after each cell.
    """
    parts = [column.to_kernel_column(format_cells, 1e-4) for column in columns]
    return _coded_column_fast.join_rows(parts, [text.encode() for text in separators], None, 0)


def format_aligned_rows(columns: dict[str, CodedColumn], widths: dict[str, int]) -> bytes:
    """Return the rows as UTF-8 with padded cells, as `align_rows` does, and update `widths`.

    This writes no header and strips no trailing spaces. So it suits only the later batches of a
    table whose last column is aligned right.
    """
    parts = [column.to_kernel_column(_format_display_cells, 0.01) for column in columns.values()]
    signed = [
        -widths[n] if is_left_aligned(n, each[0]) else widths[n] for n, each in columns.items()
    ]
    lines = _coded_column_fast.join_rows(
        parts, [b"", *[b"  "] * (len(parts) - 1), b"\n"], signed, MAX_PADDED_WIDTH
    )
    widths.update(zip(columns, map(abs, signed), strict=True))
    return lines


def _format_display_cells(values: Sequence[Any]) -> Sequence[str]:
    """Format each value for an aligned table. Printable strings are returned as they are."""
    plain = set(map(type, values)) == {str} and "".join(values).isprintable()
    return values if plain else list(map(format_cell, values))
