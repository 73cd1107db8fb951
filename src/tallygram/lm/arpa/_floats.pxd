# Writes a float as text, several times faster than the C library does.

from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy

from tallygram.basics._native cimport i64, u8, u32, u64

cdef extern from *:
    """
    static const double POWERS_OF_TEN[23] = {
        1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
        1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};
    """
    const double POWERS_OF_TEN[23]

cdef struct Decimal:
    # These are the second to ninth significant digits, as text, of which `n_rest` are written.
    u64 rest
    float value
    u8 first, n_rest
    # This is the number of digits before the decimal point. If it is negative, that many zeros
    # follow the decimal point instead.
    short point


cdef inline u8 *put_scientific(u8 *p, double magnitude) noexcept nogil:
    """Write a large magnitude as up to ten digits and an exponent, and return the new end."""
    cdef int power = 0, i
    while magnitude >= 1e9 and power < 99:
        magnitude, power = magnitude / 10, power + 1
    cdef i64 digits = <i64>(min(magnitude, 1e9) + 0.5)
    cdef int count = 7 + (digits >= 10000000) + (digits >= 100000000) + (digits >= 1000000000)
    for i in range(count - 1, -1, -1):
        p[i], digits = c'0' + digits % 10, digits // 10
    p[count], p[count + 1], p[count + 2] = c'e', c'0' + power // 10, c'0' + power % 10
    return p + count + 3


cdef inline Decimal round_to_decimal(float value) noexcept nogil:
    """Return the fewest significant digits, from seven to nine, that read back as the same float.

    A value that is too large or too small for that, or is not a number, gets the point 99.
    """
    cdef Decimal decimal = Decimal(0, value, 0, 0, 99)
    cdef double magnitude = fabs(value)
    cdef int i, point = (magnitude >= 1) - (magnitude < 0.1) - (magnitude < 0.01)
    cdef i64 digits, shorter, round_trips
    cdef u64 rest, high
    if not 0.002 < magnitude < 10:
        if not 1e-12 <= magnitude <= 9e6:
            return decimal
        while point > 0 and magnitude >= POWERS_OF_TEN[point]:
            point += 1
        while point < 0 and magnitude * POWERS_OF_TEN[1 - point] < 1:
            point -= 1
    digits = <i64>(magnitude * POWERS_OF_TEN[9 - point] + 0.5)
    for i in range(1, 3):
        shorter = <i64>(magnitude * POWERS_OF_TEN[9 - i - point] + 0.5)
        round_trips = <float>(shorter / POWERS_OF_TEN[9 - i - point]) == <float>magnitude
        digits += (shorter * (10 if i == 1 else 100) - digits) & -round_trips
    digits = min(digits, 999999999)
    decimal.first, decimal.point = <u8>(c'0' + <u32>digits // 100000000U), <short>point
    # Spread the last eight digits into a byte each, by splitting the number in half three times.
    rest = <u32>digits % 100000000U
    rest = <u32>rest // 10000U | <u64>(<u32>rest % 10000U) << 32
    high = rest * 10486 >> 20 & 0x7F0000007FULL
    rest = high | (rest - 100 * high) << 16
    high = rest * 103 >> 10 & 0xF000F000F000FULL
    rest = high | (rest - 10 * high) << 8
    decimal.rest = rest + 0x3030303030303030ULL
    # Set a bit in each byte up to the last digit that is not 0, and add those bits up.
    high = (rest + 0x7F7F7F7F7F7F7F7FULL) >> 7 & 0x0101010101010101ULL
    high |= high >> 8
    high |= high >> 16
    decimal.n_rest = <u8>((high | high >> 32) * 0x0101010101010101ULL >> 56)
    return decimal


cdef inline u8 *put_decimal(u8 *p, const Decimal *decimal) noexcept nogil:
    """Write a number from `round_to_decimal` at `p`, and return the new end.

    Up to 24 bytes are overwritten. The usual values take no branch that is hard to predict.
    """
    cdef int point = decimal.point, n_rest = decimal.n_rest
    p[0] = c'-'
    if point > 1:
        return put_unusual(p, decimal)
    p += decimal.value < 0
    memcpy(p, b"0.00000000000000", 16)
    p[(2 - point) & -(point < 1)] = decimal.first
    memcpy(p + 3 - point, &decimal.rest, 8)
    return p + 3 - point + n_rest - ((point == 1) & (n_rest == 0))


cdef inline u8 *put_unusual(u8 *p, const Decimal *decimal) noexcept nogil:
    """Do the work of `put_decimal` for 0, for what is not finite, and for magnitudes from 10 up."""
    cdef int i, point = decimal.point
    if not decimal.value > -INFINITY:
        memcpy(p, b"-99", 3)
        return p + 3
    if fabs(decimal.value) < 1e-12:
        p[0] = c'0'
        return p + 1
    p += decimal.value < 0
    if fabs(decimal.value) > 9e6:
        return put_scientific(p, fabs(decimal.value))
    p[0] = decimal.first
    memcpy(p + 2, &decimal.rest, 8)
    for i in range(1, point):
        p[i] = p[i + 1]
    p[point] = c'.'
    return p + (decimal.n_rest + 2 if decimal.n_rest >= point else point)


cdef inline u8 *put_number(u8 *p, float value) noexcept nogil:
    """Write a float as text at `p`, and return the new end. Minus infinity is written as -99."""
    cdef Decimal decimal = round_to_decimal(value)
    return put_decimal(p, &decimal)
