"""Reads the n-gram lines of ARPA files."""

from libc.math cimport INFINITY, pow
from libc.string cimport memchr

from tallygram.basics._native cimport i64, is_separator, load64, lowest_bit, u8, u32, u64
from tallygram.lm.arpa._floats cimport POWERS_OF_TEN

cdef enum:
    # The separators of this many bytes are found at a time, before their lines are parsed.
    WINDOW = 4096

cdef struct Lines:
    # This is the text, and the arrays of `parse_lines`, which hold `count` n-grams so far.
    const u8 *text
    i64 size, order, count
    u32 *spans
    float *log10
    float *backoffs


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


cdef inline int find_low_bytes(const u8 *p, i64 start, i64 stop, u32 *out) noexcept nogil:
    """Write the offsets of the spaces and control characters to `out`, and return how many.

    Only whole groups of 64 bytes are scanned. Up to 16 entries past the last are overwritten.
    """
    cdef u64 eight, bits, LOW_BITS = 0x7F7F7F7F7F7F7F7FULL
    cdef int i, count = 0, found
    while start + 64 <= stop:
        bits = 0
        for i in range(8):
            eight = load64(p + start + 8 * i)
            eight = ~((eight & LOW_BITS) + 0x5F5F5F5F5F5F5F5FULL | eight | LOW_BITS)
            bits |= eight * 0x0002040810204081ULL >> 56 << 8 * i
        # Taking sixteen bits at a time, set or not, saves a branch that is hard to predict.
        while bits:
            found = 0
            for i in range(16):
                out[count + i] = <u32>start + lowest_bit(bits | 1ULL << 63)
                found += bits != 0
                bits &= bits - 1
            count += found
        start += 64
    return count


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
    if stop - start == 1 and p[start] == c'0':
        out[0] = 0
        return True
    return parse_number(p + start, p + stop, out)


cdef inline int parse_usual_line(Lines *lines, u32 start, const u32 *ends) noexcept nogil:
    """Parse a valid line that has one space or tab between fields, given where its fields may end.

    Return its number of fields, or 0 for any other line. `ends` must have `order + 2` entries.
    """
    cdef const u8 *p = lines.text
    cdef i64 order = lines.order, n = lines.count, j
    cdef u32 *spans = lines.spans + 2 * order * n
    cdef int has_backoff = p[ends[order]] != 10, last = <int>order + has_backoff
    cdef int is_odd = (ends[0] == start) | (p[ends[last]] != 10)
    for j in range(last):
        is_odd |= (p[ends[j]] != 32) & (p[ends[j]] != 9) | (ends[j + 1] == ends[j] + 1)
    if is_odd or not parse_field(p, start, ends[0], lines.size, lines.log10 + n):
        return 0
    lines.backoffs[n] = 0
    if has_backoff and not parse_field(
        p, ends[order] + 1, ends[last], lines.size, lines.backoffs + n
    ):
        return 0
    for j in range(order):
        spans[2 * j], spans[2 * j + 1] = ends[j] + 1, ends[j + 1]
    lines.count += 1
    return last + 1


cdef i64 parse_any_line(Lines *lines, i64 at) noexcept nogil:
    """Parse the line at this offset. Return the offset of the next, or -1 if it is malformed."""
    cdef const u8 *p = lines.text
    cdef i64 size = lines.size, order = lines.order, n = lines.count, field = 0, start
    while at < size and p[at] != 10:
        start = at
        while at < size and not is_separator(p[at]):
            at += 1
        if at == start:
            at += 1
            continue
        if field == 0:
            lines.backoffs[n] = 0
            if not parse_field(p, start, at, size, lines.log10 + n):
                return -1
        elif field <= order:
            lines.spans[2 * (n * order + field) - 2] = <u32>start
            lines.spans[2 * (n * order + field) - 1] = <u32>at
        elif field > order + 1 or not parse_field(p, start, at, size, lines.backoffs + n):
            return -1
        field += 1
    lines.count += field > order
    return -1 if 0 < field <= order else at + 1


def parse_lines(
    const u8[::1] data, int order, u32[::1] spans, float[::1] log10, float[::1] backoffs
):
    """Parse lines of a log10 probability, `order` words and an optional backoff weight.

    Blank lines are skipped, and `spans` gets the start and stop of each word. Return the number of
    n-grams read, and the offset of the first malformed line, or -1 if there is none.
    """
    cdef Lines lines = Lines(&data[0], data.shape[0], order, 0, &spans[0], &log10[0], &backoffs[0])
    cdef u32[WINDOW + 16] ends
    cdef i64 at = 0, line = 0, i = 0, n_ends = 0, fields
    with nogil:
        while 0 <= at < lines.size:
            line = at
            if i + order + 2 > n_ends:
                i, n_ends = 0, find_low_bytes(lines.text, at, min(at + WINDOW, lines.size), ends)
            fields = parse_usual_line(&lines, <u32>at, ends + i) if i + order + 2 <= n_ends else 0
            if fields:
                i += fields
                at = ends[i - 1] + 1
            else:
                at = parse_any_line(&lines, at)
                while i < n_ends and ends[i] < at:
                    i += 1
    return lines.count, line if at < 0 else -1
