"""Sums many short runs of an array, which NumPy's `reduceat` does slowly."""

from tallygram.basics._native cimport i64, u8, u32, u64

ctypedef fused value_t:
    u8
    u32
    u64
    float
    double

ctypedef fused offset_t:
    u32
    i64


def sum_runs(const value_t[::1] values, const offset_t[::1] offsets, double[::1] out):
    """Set each `out[i]` to `sum(values[offsets[i]:offsets[i + 1]])`."""
    cdef i64 i, at
    cdef double total
    with nogil:
        for i in range(out.shape[0]):
            total = 0
            for at in range(offsets[i], offsets[i + 1]):
                total += values[at]
            out[i] = total
