"""Kernels for smoothing: interpolation of discounted counts, and a vectorised log10."""

from cython cimport floating
from libc.math cimport INFINITY, log10

from tallygram.basics._native cimport i64, u8, u32, u64
from tallygram.lm.smoothing._log10 cimport log10_of

ctypedef fused count_t:
    u32
    u64


def interpolate(
    const u32[::1] starts, const count_t[::1] counts, const u8[::1] kept,
    const double[::1] discounts, float[::1] probabilities, float[::1] weights,
):
    """For each context, turn lower-order `probabilities` into this order's, and set its weight.

    P(w|h) = (c - D(c)) / C(h) + weight(h) P(w|h'), where weight(h) is the discounted share of
    C(h). `discounts` is D(0) to D(3). An n-gram that is not `kept` gives up its whole count.
    """
    cdef i64 h, i
    cdef double total, freed, weight, inverse_total
    cdef bint pruning = kept is not None
    with nogil:
        for h in range(weights.shape[0]):
            total = freed = 0
            for i in range(starts[h], starts[h + 1]):
                total += counts[i]
                freed += counts[i] if pruning and not kept[i] else discounts[min(counts[i], 3U)]
            inverse_total = 1 / total if total else 0
            weight = freed * inverse_total if total else 1
            weights[h] = <float>weight
            for i in range(starts[h], starts[h + 1]):
                probabilities[i] = <float>(
                    (counts[i] - discounts[min(counts[i], 3U)]) * inverse_total + weight * probabilities[i]
                )


def logarithms(const floating[::1] values, float[::1] out):
    """Set `out = log10(values)`, using libc's slower log10 only for extreme values and 0."""
    cdef i64 i, n = values.shape[0]
    cdef const floating *source = &values[0]
    cdef float *target = &out[0]
    cdef int has_extremes = 0
    with nogil:
        for i in range(n):
            target[i] = log10_of(<float>source[i])
            has_extremes |= (source[i] <= <floating>1e-37) | (not source[i] < <floating>1e37)
        for i in range(n if has_extremes else 0):
            if not 1e-37 < source[i] < 1e37:
                target[i] = <float>log10(source[i]) if source[i] else -INFINITY
