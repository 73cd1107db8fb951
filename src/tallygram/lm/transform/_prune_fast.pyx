"""The loops of `_prune.py`. A link of 2**32 - 1 is missing, and what follows it is lost."""

from tallygram.basics._native cimport i64, prefetch, u32

cdef enum:
    AHEAD = 24


def add_at(const double[::1] values, const u32[::1] links, double[::1] totals):
    """`totals[links] += values`."""
    cdef i64 i, n = links.shape[0], size = totals.shape[0]
    with nogil:
        for i in range(n):
            if i + AHEAD < n:
                prefetch(&totals[0] + min(links[i + AHEAD], size))
            if links[i] < size:
                totals[links[i]] += values[i]


def raise_at(const double[::1] values, const u32[::1] links, double[::1] highest):
    """`highest[links] = max(highest[links], values)`."""
    cdef i64 i, n = links.shape[0], size = highest.shape[0]
    with nogil:
        for i in range(n):
            if i + AHEAD < n:
                prefetch(&highest[0] + min(links[i + AHEAD], size))
            if links[i] < size:
                highest[links[i]] = max(highest[links[i]], values[i])


def draw(
    const u32[::1] parents, const u32[::1] links, const float[::1] listed,
    const float[::1] weights, const double[::1] arriving, double[::1] chances,
    double[::1] excluded_below,
):
    """Draw a word after each context that the history has arrived at.

    `chances` holds what may not draw each n-gram, as it backed off from a longer context that lists
    the word; it is overwritten with the chance of drawing it. The same is added up for the suffixes.
    """
    cdef i64 i, n = parents.shape[0], size = excluded_below.shape[0]
    cdef double here
    with nogil:
        for i in range(n):
            if i + AHEAD < n:
                prefetch(&excluded_below[0] + min(links[i + AHEAD], size))
            here = arriving[parents[i]]
            chances[i] = listed[i] * max(here - chances[i], 0.0)
            if links[i] < size:
                excluded_below[links[i]] += here * weights[parents[i]]
