"""Reads the n-gram lines of ARPA files."""

from libc.math cimport INFINITY, pow
from libc.string cimport memchr

from tallygram.basics._native cimport i64, is_separator, load64, lowest_bit, u8, u32, u64
from tallygram.lm.arpa._floats cimport POWERS_OF_TEN


def find_backslash_lines(const u8[::1] data, i64 start):
    """Return the offsets of the lines, from `start` on, that may be section headings.

    These are the lines whose first character, after any spaces and tabs, is a backslash.
    """
    cdef const u8 *found
    cdef i64 at
    lines = []
    while start < data.shape[0]:
        found = <const u8 *>memchr(&data[start], c'\\', data.shape[0] - start)
        if not found:
            break
        at = found - &data[0]
        start = at + 1
        while at and (data[at - 1] == 32 or data[at - 1] == 9):
            at -= 1
        if not at or data[at - 1] == 10:
            lines.append(at)
    return lines


cdef inline i64 find_field_end(const u8 *p, i64 at, i64 size) noexcept nogil:
    """Return the offset of the next separator, or `size`, scanning eight bytes at a time."""
    cdef u64 eight, low
    while at + 8 <= size:
        eight = load64(p + at)
        low = (eight - 0x2121212121212121ULL) & ~eight & 0x8080808080808080ULL
        if not low:
            at += 8
            continue
        at += lowest_bit(low) >> 3
        if is_separator(p[at]):
            return at
        at += 1
    while at < size and not is_separator(p[at]):
        at += 1
    return at


cdef inline bint parse_short_decimal(const u8 *p, i64 size, float *out) noexcept nogil:
    """Parse a number of the common form -1.234567, with up to nine decimals, into `out`.

    Return False for any other form. Twelve bytes must be readable at `p`.
    """
    cdef i64 decimals = min(size - 3, 8)
    if not 3 < size <= 12 or p[0] != c'-' or p[2] != c'.' or <u8>(p[1] - c'0') > 9:
        return False
    cdef u64 digits = (load64(p + 3) ^ 0x3030303030303030ULL) & (~0ULL >> (64 - 8 * decimals))
    cdef u64 ninth = <u8>(p[11] - c'0') & -<u64>(size == 12)
    if (digits + 0x7676767676767676ULL | digits) & 0x8080808080808080ULL or ninth > 9:
        return False
    digits = (digits * 10 + (digits >> 8)) & 0x00FF00FF00FF00FFULL
    digits = (digits * 100 + (digits >> 16)) & 0x0000FFFF0000FFFFULL
    digits = <u32>(digits * 10000 + (digits >> 32))
    out[0] = <float>(-<double><i64>((p[1] - c'0') * 1000000000ULL + digits * 10 + ninth) / 1e9)
    return True


cdef bint parse_number(const u8 *p, const u8 *stop, float *out) noexcept nogil:
    """Parse any decimal number, or -inf, into `out`. Return whether the text is valid."""
    cdef bint negative = p[0] == c'-', fraction = False, is_negative_exponent
    cdef double value = 0
    cdef i64 digits = 0, scale = 0, exponent = 0
    p += negative or p[0] == c'+'
    if stop - p >= 3 and p[0] | 32 == c'i' and p[1] | 32 == c'n' and p[2] | 32 == c'f':
        out[0] = -INFINITY
        return negative
    while p < stop and (c'0' <= p[0] <= c'9' or (p[0] == c'.' and not fraction)):
        if p[0] == c'.':
            fraction = True
        else:
            if value < 1e18:
                value = 10 * value + (p[0] - c'0')
                scale -= fraction
            else:
                scale += not fraction
            digits += 1
        p += 1
    if p + 1 < stop and p[0] | 32 == c'e':
        is_negative_exponent = p[1] == c'-'
        p += 1 + (p + 2 < stop and (is_negative_exponent or p[1] == c'+'))
        while p < stop and c'0' <= p[0] <= c'9':
            exponent = min(10 * exponent + p[0] - c'0', 9999)
            p += 1
        scale += -exponent if is_negative_exponent else exponent
    if value:
        value = value / POWERS_OF_TEN[-scale] if -23 < scale <= 0 else value * pow(10, scale)
    out[0] = <float>(-value if negative else value)
    return digits > 0 and p == stop and out[0] < INFINITY


cdef inline bint parse_field(const u8 *p, i64 start, i64 stop, i64 size, float *out) noexcept nogil:
    """Parse the number in bytes `start` to `stop` into `out`. Return whether it is valid."""
    if start + 12 <= size and parse_short_decimal(p + start, stop - start, out):
        return True
    return parse_number(p + start, p + stop, out)


def parse_lines(
    const u8[::1] data, int order, u32[::1] spans, float[::1] log10, float[::1] backoffs
):
    """Parse lines of a log10 probability, `order` words and an optional backoff weight.

    Blank lines are skipped, and `spans` gets the start and stop of each word. Return the number of
    n-grams read, and the offset of the first malformed line, or -1 if there is none.
    """
    cdef const u8 *p = &data[0]
    cdef i64 at = 0, size = data.shape[0], n = 0, line = 0, start, field
    cdef bint is_valid = True
    with nogil:
        while at < size and is_valid:
            line, field = at, 0
            while at < size and p[at] != 10 and is_valid:
                start, at = at, find_field_end(p, at, size)
                if at == start:
                    at += 1
                    continue
                if field == 0:
                    backoffs[n] = 0
                    is_valid = parse_field(p, start, at, size, &log10[n])
                elif field <= order:
                    spans[2 * (n * order + field) - 2] = <u32>start
                    spans[2 * (n * order + field) - 1] = <u32>at
                else:
                    is_valid = field == order + 1 and parse_field(p, start, at, size, &backoffs[n])
                field += 1
                at += at < size and p[at] != 10
            is_valid = is_valid and (field == 0 or field > order)
            n += is_valid and field > 0
            at += 1
    return n, -1 if is_valid else line
