"""Recovers the counts behind the probabilities of a model that was discounted and interpolated.

In such a model, P(w|h) - weight(h) P(w|h') = (c - D(c)) / T, where the count c and the context's
total T are whole numbers. Nothing here has to succeed: a correction makes up for any difference.
"""

from libc.math cimport INFINITY, exp, fabs, floor
from libc.stdlib cimport free, malloc

from tallygram.basics._native cimport i64, u32, u64
from tallygram.lm.small._blocks cimport bit_length, correction_for, interpolate

import numpy as np

cdef enum:
    # The smallest count in a context is looked for up to this number.
    MAX_SMALLEST_COUNT = 1024
    # A total is accepted if the corrections then take at most this many bits on average.
    MAX_MEAN_BITS = 4

cdef double LN_10 = 2.302585092994046
cdef double MAX_COUNT = 4e9

cdef struct Children:
    # The n-grams of one context. `shares` has each one's (c - D(c)) / T, give or take `errors`.
    i64 size
    const double *discounts
    const float *log10
    const float *lower
    double *shares
    double *errors
    # These are the results. Each count is stored less one.
    u32 *counts
    float *probabilities
    u32 *corrections
    double scale, weight


cdef i64 apply_factors(Children *children) noexcept nogil:
    """Compute the probabilities and corrections, and return the corrections' total of bits."""
    cdef i64 i, bits = 0
    for i in range(children.size):
        children.probabilities[i] = interpolate(
            <u64>children.counts[i] + 1, children.discounts, children.scale, children.weight,
            children.lower[i],
        )
        children.corrections[i] = correction_for(children.probabilities[i], children.log10[i])
        bits += bit_length(children.corrections[i])
    return bits


cdef i64 apply_counts(Children *children, double total) noexcept nogil:
    """Set the factors from the counts and a total, and go on as `apply_factors` does.

    The total is raised to the sum of the counts. Any excess is the count of pruned n-grams.
    """
    cdef i64[4] with_count = [0, 0, 0, 0]
    cdef double listed = 0, freed
    cdef i64 i
    for i in range(children.size):
        listed += children.counts[i] + 1.0
        with_count[min(children.counts[i], 2U) + 1] += 1
    total = max(total, listed)
    freed = total - listed
    for i in range(1, 4):
        freed += with_count[i] * children.discounts[i]
    children.scale = 1 / total
    children.weight = freed * children.scale
    return apply_factors(children)


cdef inline double discounted(const double *discounts, double count) noexcept nogil:
    return count - discounts[<int>min(count, 3.0)]


cdef inline double nearest_count(const double *discounts, double target) noexcept nogil:
    """Return the count c for which c - D(c) is nearest to the target."""
    cdef double best = 3, count
    cdef int small
    if target > 3:
        best = min(floor(target + discounts[3] + 0.5), MAX_COUNT)
    else:
        for small in range(1, 7):
            count = small
            if fabs(discounted(discounts, count) - target) < fabs(
                discounted(discounts, best) - target
            ):
                best = count
    return best


cdef void round_counts(Children *children, double total) noexcept nogil:
    """Set the counts that best fit the shares of this total."""
    cdef i64 i
    for i in range(children.size):
        children.counts[i] = <u32>nearest_count(children.discounts, children.shares[i] * total) - 1


cdef bint try_total(Children *children, double total, double relative_error) noexcept nogil:
    """Look for a whole total near this estimate that explains the shares, and apply it if found."""
    cdef double target, exact, slack, sum_exact = 0, sum_shares = 0, best = 0, candidate
    cdef i64 i, bits, fewest = MAX_MEAN_BITS * children.size + 1
    cdef int tried
    if not 0.5 < total < 1e15 or fabs(total - floor(total + 0.5)) > total * relative_error:
        return False
    for i in range(children.size):
        target = children.shares[i] * total
        exact = discounted(children.discounts, nearest_count(children.discounts, target))
        slack = fabs(target) * relative_error + children.errors[i] * total
        if not fabs(exact - target) <= slack:
            return False
        if slack < 0.1:
            sum_exact, sum_shares = sum_exact + exact, sum_shares + children.shares[i]
    # The rounding errors of many shares cancel, so together they give a better estimate.
    if total * relative_error > 0.5 and sum_shares > 0:
        total = sum_exact / sum_shares
    total = floor(total + 0.5)
    for tried in range(7 if total * relative_error > 0.5 else 1):
        candidate = total + ((tried + 1) // 2 if tried & 1 else -(tried // 2))
        round_counts(children, candidate)
        bits = apply_counts(children, candidate)
        if bits == 0:
            return True
        if bits < fewest:
            fewest, best = bits, candidate
    if best:
        round_counts(children, best)
        apply_counts(children, best)
    return best != 0


cdef void search_counts(Children *children, float backoff) noexcept nogil:
    """Find counts and factors from the stored values alone, or else approximate them."""
    cdef double weight = exp(LN_10 * backoff), weight_error = 3e-7 * (1 + fabs(backoff))
    cdef double probability, least = INFINITY, least_error = 0, total
    cdef i64 i
    cdef int count
    for i in range(children.size):
        probability = exp(LN_10 * children.log10[i])
        children.shares[i] = probability - weight * children.lower[i]
        children.errors[i] = (
            3e-7 * (1 + fabs(children.log10[i])) * probability
            + (weight_error + 2e-6) * weight * children.lower[i]
        )
        # The smallest share that rounding has not blurred is taken to have a small count.
        if children.errors[i] < children.shares[i] and (
            children.shares[i] + 1000 * children.errors[i] < least + 1000 * least_error
        ):
            least, least_error = children.shares[i], children.errors[i]
    # If nothing was pruned and no count is below 3, the weight gives the total away.
    if try_total(children, children.size * children.discounts[3] / weight, weight_error):
        return
    for count in range(1, MAX_SMALLEST_COUNT + 1 if least < INFINITY else 0):
        if try_total(children, discounted(children.discounts, count) / least, least_error / least):
            return
    total = floor(MAX_SMALLEST_COUNT / least) if 1e-12 < least < 1 else MAX_SMALLEST_COUNT
    round_counts(children, total)
    children.scale, children.weight = 1 / total, weight if weight < 1e30 else 1
    apply_factors(children)


def recover_counts(
    const u32[::1] starts, const float[::1] backoffs, const double[::1] discounts,
    const float[::1] log10, const float[::1] lower, u32[::1] counts, float[::1] probabilities,
    u32[::1] corrections, double[::1] factors,
):
    """Recover the counts of the children of a range of contexts.

    Args:
        starts, backoffs: those of the contexts in the range.
        discounts: D(0) to D(3).
        log10, lower: each n-gram's stored log10 P(w|h), and its P(w|h').
        counts: a guess at each count, or 0 for none. It is overwritten with the count less one.
        probabilities, corrections: get each n-gram's P(w|h), and the correction of its log10.
        factors: gets each context's scale and weight.
    """
    cdef Children children
    cdef i64 h, i, first, largest = 1
    cdef bint has_guess
    for h in range(backoffs.shape[0]):
        largest = max(largest, <i64>(starts[h + 1] - starts[h]))
    children.shares = <double *>malloc(16 * largest)
    if not children.shares:
        raise MemoryError()
    children.errors, children.discounts = children.shares + largest, &discounts[0]
    with nogil:
        for h in range(backoffs.shape[0]):
            first, children.size = starts[h], starts[h + 1] - starts[h]
            children.scale, children.weight = 0, 1
            if children.size:
                children.log10, children.lower = &log10[first], &lower[first]
                children.counts, children.corrections = &counts[first], &corrections[first]
                children.probabilities = &probabilities[first]
                has_guess = True
                for i in range(children.size):
                    has_guess &= children.counts[i] > 0
                    children.counts[i] -= 1
                if not has_guess or apply_counts(&children, 0) > children.size:
                    search_counts(&children, backoffs[h])
            factors[2 * h], factors[2 * h + 1] = children.scale, children.weight
    free(children.shares)


def powers_of_ten(const float[::1] log10):
    """Return 10 to the power of each value, as float32, and at most 1."""
    powers = np.empty(log10.shape[0], np.float32)
    cdef float[::1] out = powers
    cdef i64 i
    for i in range(log10.shape[0]):
        out[i] = <float>exp(LN_10 * log10[i]) if log10[i] < 0 else 1
    return powers
