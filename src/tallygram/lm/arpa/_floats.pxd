# Writes a float as text, several times faster than the C library does.

from libc.math cimport INFINITY
from libc.string cimport memcpy, memset

from tallygram.basics._native cimport i64, u8, u64

cdef extern from *:
    """
    static const double TENS[23] = {
        1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
        1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};
    """
    const double TENS[23]


cdef inline u8 *put_large(u8 *p, double size) noexcept nogil:
    """Ten digits or fewer, and a power of ten."""
    cdef int power = 0, i
    while size >= 1e9 and power < 99:
        size, power = size / 10, power + 1
    cdef i64 digits = <i64>(min(size, 1e9) + 0.5)
    cdef int count = 7 + (digits >= 10000000) + (digits >= 100000000) + (digits >= 1000000000)
    for i in range(count - 1, -1, -1):
        p[i], digits = c'0' + digits % 10, digits // 10
    p[count], p[count + 1], p[count + 2] = c'e', c'0' + power // 10, c'0' + power % 10
    return p + count + 3


cdef inline u8 *put_number(u8 *p, float value) noexcept nogil:
    """The fewest significant digits, from seven to nine, that read back as the same float."""
    cdef double size = -value if value < 0 else value
    cdef int point, i
    cdef i64 digits, fewer, same
    cdef u64 rest, high
    if not value > -INFINITY:
        memcpy(p, b"-99", 3)
        return p + 3
    if size < 1e-12:
        p[0] = c'0'
        return p + 1
    p[0] = c'-'
    p += value < 0
    if size > 9e6:
        return put_large(p, size)
    # `point` digits stand before the decimal point; below 0, zeros follow it.
    point = (size >= 1) - (size < 0.1) - (size < 0.01)
    while point > 0 and size >= TENS[point]:
        point += 1
    while point < 0 and size * TENS[1 - point] < 1:
        point -= 1
    digits = <i64>(size * TENS[9 - point] + 0.5)
    for i in range(1, 3):
        fewer = <i64>(size * TENS[9 - i - point] + 0.5)
        same = <float>(fewer / TENS[9 - i - point]) == <float>size
        digits += (fewer * (10 if i == 1 else 100) - digits) & -same
    digits = min(digits, 999999999)
    # The last eight digits, a byte each, by halving the number three times over.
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
