"""Joins the cells of `Coded` columns into lines."""

from libc.math cimport fabs, frexp
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy, memset

from tallygram.basics._native cimport i64, u8, u32, u64

cdef enum:
    MOST_COLUMNS = 16
    LONGEST_FLOAT = 32

cdef u32 BY_KERNEL = 0xFFFFFFFFU

cdef struct Column:
    const u32 *codes
    const u8 *text
    const i64 *offsets
    const i64 *widths
    const float *floats
    const u8 *after
    i64 after_size, width
    bint to_left


cdef inline int whole_digits(double size) noexcept nogil:
    """Before the point, of a number up to a million."""
    return 1 + (size >= 10) + (size >= 100) + (size >= 1e3) + (size >= 1e4) + (size >= 1e5) + (size >= 1e6)


cdef inline u8 *put_digits(u8 *p, u32 number, int count) noexcept nogil:
    cdef int i
    for i in range(count - 1, -1, -1):
        p[i], number = c'0' + number % 10, number // 10
    return p + count


cdef inline int fixed_size(float value) noexcept nogil:
    return (value < 0) + whole_digits(fabs(value) + 0.00005) + 5


cdef inline u8 *put_fixed(u8 *p, float value) noexcept nogil:
    """As `f"{value:.4f}"`. The product is exact, and adding 2^52 rounds it, a half to even."""
    cdef double rounded = fabs(value) * 1e4 + 4503599627370496.0
    cdef u64 units = <u64><i64>(rounded - 4503599627370496.0)
    p[0] = c'-'
    p = put_digits(p + (value < 0), <u32>(units // 10000), whole_digits(units // 10000))
    p[0] = c'.'
    return put_digits(p + 1, <u32>(units % 10000), 4)


cdef inline u8 *put_repr(u8 *p, float value) noexcept nogil:
    """As `repr(value)`: the fewest digits that read back as the same 64-bit float.

    What is left to print is `rest` / 2^`shift`. Printing may stop once that is within `margin`, half
    the step between 64-bit floats, of either end.
    """
    cdef int shift
    cdef i64 rest = <i64>(frexp(fabs(value), &shift) * (1 << 24)), digit
    shift = 24 - shift
    cdef i64 one = 1LL << shift
    cdef double margin = 1.0 / (1 << 30)
    p[0] = c'-'
    p = put_digits(p + (value < 0), <u32>(rest >> shift), whole_digits(rest >> shift))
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
    """Up to 16 more bytes are read and written."""
    memcpy(p, text, 16)
    if size > 16:
        memcpy(p, text, size)
    return p + size


cdef inline u8 *put_spaces(u8 *p, i64 count) noexcept nogil:
    memset(p, c' ', 64)
    return p + count


cdef inline i64 width_of(const Column *column, i64 row) noexcept nogil:
    cdef u32 code = column.codes[row]
    return fixed_size(column.floats[row]) if code == BY_KERNEL else column.widths[code]


cdef inline u8 *put_cell(u8 *p, const Column *column, i64 row, bint aligned) noexcept nogil:
    cdef u32 code = column.codes[row]
    cdef i64 gap = max(column.width - width_of(column, row), 0) if aligned else 0
    if aligned and not column.to_left:
        p = put_spaces(p, gap)
    if code != BY_KERNEL:
        p = put_bytes(
            p, column.text + column.offsets[code], column.offsets[code + 1] - column.offsets[code]
        )
    elif aligned:
        p = put_fixed(p, column.floats[row])
    else:
        p = put_repr(p, column.floats[row])
    if aligned and column.to_left:
        p = put_spaces(p, gap)
    return put_bytes(p, column.after, column.after_size)


def joined(list given, list between, list widths, i64 widest):
    """The rows, of which there must be some. `between` has the bytes round the cells.

    With `widths`, which are negative for a column that is aligned left, cells are padded. The widths
    grow to fit, up to `widest`.
    """
    cdef Column[MOST_COLUMNS] columns
    cdef Column *column
    cdef const u32[::1] codes
    cdef const i64[::1] offsets, sizes
    cdef const float[::1] floats
    padded = [text + bytes(16) for text in between]
    cdef const u8 *before = <bytes>padded[0]
    cdef i64 row, rows = len(given[0][0]), before_size = len(between[0]), room = rows * before_size + 64
    cdef int c, n = len(given)
    cdef bint aligned = widths is not None
    if n > MOST_COLUMNS or widest > 64:
        raise ValueError("too many columns, or too wide")
    for c in range(n):
        column = columns + c
        codes, text, offsets, sizes, floats = given[c]
        column.codes, column.text, column.offsets = &codes[0], <bytes>text, &offsets[0]
        column.widths = &sizes[0]
        if floats is not None:
            column.floats = &floats[0]
        column.after, column.after_size = <bytes>padded[c + 1], len(between[c + 1])
        column.width, column.to_left = (abs(widths[c]), widths[c] < 0) if aligned else (0, False)
        for row in range(rows):
            room += LONGEST_FLOAT + column.after_size + widest
            if codes[row] != BY_KERNEL:
                room += offsets[codes[row] + 1] - offsets[codes[row]]
            if aligned:
                column.width = max(column.width, min(width_of(column, row), widest))
        if aligned:
            widths[c] = -column.width if column.to_left else column.width
    cdef u8 *out = <u8 *>malloc(room)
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
