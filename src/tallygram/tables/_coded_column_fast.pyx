"""Joins the cells of `Coded` columns into lines."""

from libc.math cimport fabs, frexp
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy, memset

from tallygram.basics._native cimport i64, u8, u32, u64

cdef enum:
    MAX_COLUMNS = 16
    MAX_FLOAT_LENGTH = 32

# This code marks a cell whose float is formatted here, instead of being copied from `text`.
cdef u32 FORMAT_IN_KERNEL = 0xFFFFFFFFU

cdef struct Column:
    const u32 *codes
    const u8 *text
    const i64 *offsets
    const i64 *widths
    const float *floats
    const u8 *separator
    i64 separator_size, width
    bint is_left_aligned


cdef inline int count_integer_digits(double size) noexcept nogil:
    """Return the number of digits before the decimal point, for a magnitude up to a million."""
    return (
        1 + (size >= 10) + (size >= 100) + (size >= 1e3) + (size >= 1e4) + (size >= 1e5)
        + (size >= 1e6)
    )


cdef inline u8 *put_digits(u8 *p, u32 number, int count) noexcept nogil:
    """Write `number` as exactly `count` decimal digits, and return the end of the output."""
    cdef int i
    for i in range(count - 1, -1, -1):
        p[i], number = c'0' + number % 10, number // 10
    return p + count


cdef inline int fixed_size(float value) noexcept nogil:
    """Return the number of characters that `put_fixed` writes for this value."""
    return (value < 0) + count_integer_digits(fabs(value) + 0.00005) + 5


cdef inline u8 *put_fixed(u8 *p, float value) noexcept nogil:
    """Write the value as `f"{value:.4f}"` does, and return the end of the output.

    The product with 1e4 is exact, and adding 2^52 rounds it to an integer, with ties to even.
    """
    cdef double rounded = fabs(value) * 1e4 + 4503599627370496.0
    cdef u64 units = <u64><i64>(rounded - 4503599627370496.0)
    p[0] = c'-'
    p = put_digits(p + (value < 0), <u32>(units // 10000), count_integer_digits(units // 10000))
    p[0] = c'.'
    return put_digits(p + 1, <u32>(units % 10000), 4)


cdef inline u8 *put_repr(u8 *p, float value) noexcept nogil:
    """Write the value as `repr` does, and return the end of the output.

    That takes the fewest digits that read back as the same 64-bit float. The fraction that is left
    to print is `rest` / 2^`shift`. Printing stops once that is within `margin` of 0 or 1, where
    `margin` is half the step between 64-bit floats.
    """
    cdef int shift
    cdef i64 rest = <i64>(frexp(fabs(value), &shift) * (1 << 24)), digit
    shift = 24 - shift
    cdef i64 one = 1LL << shift
    cdef double margin = 1.0 / (1 << 30)
    p[0] = c'-'
    p = put_digits(p + (value < 0), <u32>(rest >> shift), count_integer_digits(rest >> shift))
    p[0] = c'.'
    rest &= one - 1
    while True:
        p += 1
        digit, rest, margin = rest * 10 >> shift, rest * 10 & (one - 1), margin * 10
        p[0] = <u8>(c'0' + digit)
        if min(rest, one - rest) <= margin:
            p[0] += 2 * rest + (digit & 1) > one
            return p + 1


cdef inline u8 *put_bytes(u8 *p, const u8 *text, i64 size) noexcept nogil:
    """Copy `size` bytes and return the end of the output. At least 16 are read and written."""
    memcpy(p, text, 16)
    if size > 16:
        memcpy(p, text, size)
    return p + size


cdef inline u8 *put_spaces(u8 *p, i64 count) noexcept nogil:
    """Write `count` spaces and return the end of the output. It always overwrites 64 bytes."""
    memset(p, c' ', 64)
    return p + count


cdef inline i64 width_of(const Column *column, i64 row) noexcept nogil:
    """Return the number of terminal columns that a cell of an aligned table takes."""
    cdef u32 code = column.codes[row]
    return fixed_size(column.floats[row]) if code == FORMAT_IN_KERNEL else column.widths[code]


cdef inline u8 *put_cell(u8 *p, const Column *column, i64 row, bint aligned) noexcept nogil:
    """Write one cell, its padding and its separator, and return the end of the output."""
    cdef u32 code = column.codes[row]
    cdef i64 gap = max(column.width - width_of(column, row), 0) if aligned else 0
    if aligned and not column.is_left_aligned:
        p = put_spaces(p, gap)
    if code != FORMAT_IN_KERNEL:
        p = put_bytes(
            p, column.text + column.offsets[code], column.offsets[code + 1] - column.offsets[code]
        )
    elif aligned:
        p = put_fixed(p, column.floats[row])
    else:
        p = put_repr(p, column.floats[row])
    if aligned and column.is_left_aligned:
        p = put_spaces(p, gap)
    return put_bytes(p, column.separator, column.separator_size)


def join_rows(list column_data, list separators, list widths, i64 max_width):
    """Return the rows of the columns as bytes. There must be at least one row.

    Args:
        column_data: a tuple from `Coded.to_kernel_column` for each column.
        separators: the bytes before the first cell of a row, and then those after each cell.
        widths: the width to pad each column to, negative for a left-aligned one; or None for no
            padding. The widths are increased in place to fit the cells.
        max_width: the limit to which a width may be increased.
    """
    cdef Column[MAX_COLUMNS] columns
    cdef Column *column
    cdef const u32[::1] codes
    cdef const i64[::1] offsets, sizes
    cdef const float[::1] floats
    padded = [text + bytes(16) for text in separators]
    cdef const u8 *before = <bytes>padded[0]
    cdef i64 row, rows = len(column_data[0][0]), before_size = len(separators[0])
    cdef i64 capacity = rows * before_size + 64
    cdef int c, n = len(column_data)
    cdef bint aligned = widths is not None
    if n > MAX_COLUMNS or max_width > 64:
        raise ValueError("too many columns, or too wide")
    for c in range(n):
        column = columns + c
        codes, text, offsets, sizes, floats = column_data[c]
        column.codes, column.text, column.offsets = &codes[0], <bytes>text, &offsets[0]
        column.widths = &sizes[0]
        if floats is not None:
            column.floats = &floats[0]
        column.separator, column.separator_size = <bytes>padded[c + 1], len(separators[c + 1])
        column.width, column.is_left_aligned = (
            (abs(widths[c]), widths[c] < 0) if aligned else (0, False)
        )
        for row in range(rows):
            capacity += MAX_FLOAT_LENGTH + column.separator_size + max_width
            if codes[row] != FORMAT_IN_KERNEL:
                capacity += offsets[codes[row] + 1] - offsets[codes[row]]
            if aligned:
                column.width = max(column.width, min(width_of(column, row), max_width))
        if aligned:
            widths[c] = -column.width if column.is_left_aligned else column.width
    cdef u8 *out = <u8 *>malloc(capacity)
    cdef u8 *p = out
    if not out:
        raise MemoryError()
    try:
        with nogil:
            for row in range(rows):
                p = put_bytes(p, before, before_size)
                for c in range(n):
                    p = put_cell(p, columns + c, row, aligned)
        return out[: p - out]
    finally:
        free(out)
