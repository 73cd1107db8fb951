"""Kernels for relative-entropy pruning, which pass values along the links between trie orders.

A link of 2**32 - 1 is missing, and the value that would follow it is dropped.
"""

from tallygram.basics._native cimport i64, prefetch, u32

cdef enum:
    PREFETCH_DISTANCE = 24


def add_at(const double[::1] values, const u32[::1] links, double[::1] totals):
    """Add each value to `totals` at its link, as `np.add.at(totals, links, values)` does."""
    cdef i64 i, n = links.shape[0], size = totals.shape[0]
    with nogil:
        for i in range(n):
            if i + PREFETCH_DISTANCE < n:
                prefetch(&totals[0] + min(links[i + PREFETCH_DISTANCE], size))
            if links[i] < size:
                totals[links[i]] += values[i]


def maximum_at(const double[::1] values, const u32[::1] links, double[::1] highest):
    """Raise `highest` to each value at its link, as `np.maximum.at` does."""
    cdef i64 i, n = links.shape[0], size = highest.shape[0]
    with nogil:
        for i in range(n):
            if i + PREFETCH_DISTANCE < n:
                prefetch(&highest[0] + min(links[i + PREFETCH_DISTANCE], size))
            if links[i] < size:
                highest[links[i]] = max(highest[links[i]], values[i])


def draw_words(
    const u32[::1] parents, const u32[::1] links, const float[::1] listed,
    const float[::1] weights, const double[::1] arriving, double[::1] chances,
    double[::1] excluded_below,
):
    """Compute the probability that each n-gram of one order gives the next word.

    `arriving` is the probability mass that has reached each context. On entry, `chances` holds the
    mass that cannot use each n-gram, because it backed off from a longer context that lists the
    word. It is overwritten with the result. `excluded_below` receives that excluded mass for the
    order below.
    """
    cdef i64 i, n = parents.shape[0], size = excluded_below.shape[0]
    cdef double context_mass
    with nogil:
        for i in range(n):
            if i + PREFETCH_DISTANCE < n:
                prefetch(&excluded_below[0] + min(links[i + PREFETCH_DISTANCE], size))
            context_mass = arriving[parents[i]]
            chances[i] = listed[i] * max(context_mass - chances[i], 0.0)
            if links[i] < size:
                excluded_below[links[i]] += context_mass * weights[parents[i]]
