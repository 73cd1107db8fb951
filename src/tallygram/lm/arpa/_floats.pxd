# Writes a float as text, several times faster than the C library does.

from libc.math cimport INFINITY
from libc.string cimport memcpy, memset

from tallygram.basics._native cimport i64, u8, u64

cdef extern from *:
    """
    static const double POWERS_OF_TEN[23] = {
        1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
        1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};
    """
    const double POWERS_OF_TEN[23]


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


cdef inline u8 *put_number(u8 *p, float value) noexcept nogil:
    """Write a float as text at `p`, and return the new end. Minus infinity is written as -99.

    It uses the fewest significant digits, from seven to nine, that read back as the same float.
    """
    cdef double magnitude = -value if value < 0 else value
    cdef int point, i
    cdef i64 digits, shorter, round_trips
    cdef u64 rest, high
    if not value > -INFINITY:
        memcpy(p, b"-99", 3)
        return p + 3
    if magnitude < 1e-12:
        p[0] = c'0'
        return p + 1
    p[0] = c'-'
    p += value < 0
    if magnitude > 9e6:
        return put_scientific(p, magnitude)
    # `point` is the number of digits before the decimal point. If it is negative, that many zeros
    # follow the decimal point instead.
    point = (magnitude >= 1) - (magnitude < 0.1) - (magnitude < 0.01)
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
    # Spread the last eight digits into a byte each, by splitting the number in half three times.
    rest = digits % 100000000
    rest = rest // 10000 | rest % 10000 << 32
    high = rest * 10486 >> 20 & 0x7F0000007FULL
    rest = high | (rest - 100 * high) << 16
    high = rest * 103 >> 10 & 0xF000F000F000FULL
    rest = (high | (rest - 10 * high) << 8) + 0x3030303030303030ULL
    if point > 0:
        p[0] = <u8>(c'0' + digits // 100000000)
        memcpy(p + 2, &rest, 8)
        for i in range(1, point):
            p[i] = p[i + 1]
        p[point] = c'.'
        p += 10
    else:
        memset(p, c'0', 16)
        p[1] = c'.'
        p += 2 - point
        p[0] = <u8>(c'0' + digits // 100000000)
        memcpy(p + 1, &rest, 8)
        p += 9
    p -= (p - 1)[0] == c'0'
    while (p - 1)[0] == c'0':
        p -= 1
    return p - ((p - 1)[0] == c'.')
