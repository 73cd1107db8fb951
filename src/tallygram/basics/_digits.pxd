# Writes integers and 64-bit floats as text, exactly as Python does, but without the GIL.

from libc.math cimport fabs
from libc.string cimport memcpy

from tallygram.basics._native cimport u8, u64


cdef inline int count_digits(u64 number) noexcept nogil:
    """Return the number of decimal digits of `number`."""
    cdef int count = 1
    while number >= 10000:
        number, count = number // 10000, count + 4
    return count + (number >= 10) + (number >= 100) + (number >= 1000)


cdef inline u8 *put_digits(u8 *p, u64 number, int count) noexcept nogil:
    """Write `number` as exactly `count` decimal digits, and return the end of the output."""
    cdef int i
    for i in range(count - 1, -1, -1):
        p[i], number = c'0' + number % 10, number // 10
    return p + count


cdef inline u8 *put_integer(u8 *p, u64 number) noexcept nogil:
    """Write `number` in decimal, and return the end of the output."""
    return put_digits(p, number, count_digits(number))


cdef inline bint is_usual_double(double value) noexcept nogil:
    """Return whether the functions below take this value: its magnitude is from 2^-7 to 10^12."""
    return 0.0078125 <= fabs(value) < 1e12


cdef inline u64 to_fixed_point(double value, int *shift) noexcept nogil:
    """Return the magnitude times 2^`shift`, where `shift` makes half a step between floats 1.

    For a usual value, `shift` is at most 60, so ten times the fraction fits in 64 bits.
    """
    cdef u64 bits
    memcpy(&bits, &value, 8)
    shift[0] = 1076 - <int>(bits >> 52 & 0x7FF)
    return (bits & 0xFFFFFFFFFFFFFULL | 0x10000000000000ULL) << 1


cdef inline u8 *put_double(u8 *p, double value) noexcept nogil:
    """Write a usual value as `repr` does, in at most 24 bytes, and return the end of the output.

    This is Steele and White's method: digits are written until the rest of the fraction is within
    `margin` of 0 or 1, where `margin` is half the step between floats.
    """
    cdef int shift
    cdef u64 rest = to_fixed_point(value, &shift), margin = 1, digit
    cdef u64 one = 1ULL << shift
    p[0] = c'-'
    p = put_integer(p + (value < 0), rest >> shift)
    p[0] = c'.'
    rest &= one - 1
    while True:
        p += 1
        digit, rest, margin = rest * 10 >> shift, rest * 10 & (one - 1), margin * 10
        p[0] = <u8>(c'0' + digit)
        if min(rest, one - rest) < margin:
            p[0] += 2 * rest + (digit & 1) > one
            return p + 1


cdef inline u64 count_ten_thousandths(double value) noexcept nogil:
    """Return a usual value's magnitude times 10,000, rounded exactly and with ties to even."""
    cdef int shift
    cdef u64 rest = to_fixed_point(value, &shift)
    cdef u64 one = 1ULL << shift, units = rest >> shift
    for _ in range(4):
        rest = (rest & (one - 1)) * 10
        units = units * 10 + (rest >> shift)
    return units + (2 * (rest & (one - 1)) + (units & 1) > one)
