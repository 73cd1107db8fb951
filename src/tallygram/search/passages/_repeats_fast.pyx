"""Finds repeated passages with a suffix array and its longest common prefix (LCP) array.

As in `index/suffixes/_suffix_search.pyx`, a symbol is twice a word id, plus 1 unless the token
is the last of its document.
"""

from tallygram.basics._native cimport i64, keep_if_larger, prefetch, u64

import numpy as np


def compute_lcp(const int[::1] text, const int[::1] order, const i64[::1] documents, int[::1] out):
    """Write to `out` the LCP of each suffix with the one before it in the suffix array `order`.

    `out` is indexed by position in the text, and must start as all -1. A common prefix never
    runs past the end of a document.
    """
    cdef int i, other, shared = 0, n = <int>text.shape[0]
    cdef i64 d, stop
    with nogil:
        for i in range(n):
            prefetch(&out[order[min(i + 32, n - 1)]])
            out[order[i]] = order[i - 1] if i else -1
        for d in range(documents.shape[0] - 1):
            shared, stop = 0, documents[d + 1]
            for i in range(documents[d], stop):
                prefetch(&text[0] + out[min(i + 32, n - 1)] + shared)
                other = out[i]
                if other < 0:
                    out[i] = shared = 0
                    continue
                # Each suffix shares at most one symbol fewer than the one before it in the text.
                shared = min(shared, n - 1 - other, <int>stop - 1 - i)
                while text[i + shared] == text[other + shared] and text[i + shared] & 1:
                    shared += 1
                out[i] = shared + (text[i + shared] >> 1 == text[other + shared] >> 1)
                shared -= shared > 0


def find_maximal_repeats(
    const int[::1] text, const int[::1] order, const int[::1] common, int least_size,
    int least_count, bint by_count, i64 top,
):
    """Return the `top` maximal repeats, as rows of first suffix array rank, count and length.

    A maximal repeat is a range of suffixes that share a longer prefix with each other than with
    those around them, and that do not all have the same word before them. `common` is the result
    of `compute_lcp`. The longest repeats are chosen, or the most frequent if `by_count` is true.
    """
    cdef u64[::1] heap = np.zeros(max(top, 1), np.uint64)
    cdef int n = <int>text.shape[0], i, depth, size, first, turn, count, last_change
    cdef i64 found = 0, ties = 0, before, earlier
    cdef u64 key
    cdef int[:, ::1] open = np.empty((n + 2, 2), np.intc)
    result = np.empty((top, 3), np.int64)
    cdef i64[:, ::1] out = result
    with nogil:
        # The first pass finds the least key among the top repeats, and the second lists them.
        for turn in range(2 if top else 0):
            for i in range(top * turn):
                ties += heap[i] == heap[0]
            depth, open[0, 0], open[0, 1], last_change, earlier = 0, 0, 0, 0, -1
            for i in range(n + 1):
                if i + 32 < n:
                    prefetch(&common[order[i + 32]])
                    prefetch(&text[order[i + 32]] - 1)
                size, first = common[order[i]] if 0 < i < n else 0, i - 1
                size = size if size >= least_size else 0
                while size < open[depth, 0]:
                    first, count = open[depth, 1], i - open[depth, 1]
                    key = (
                        <u64>count << 32 | open[depth, 0] if by_count
                        else <u64>open[depth, 0] << 32 | count
                    )
                    if count >= least_count and last_change > first:
                        if not turn:
                            keep_if_larger(&heap[0], top, key)
                        elif key > heap[0] or (key == heap[0] and ties > 0):
                            ties -= key == heap[0]
                            out[found, 0], out[found, 1] = first, count
                            out[found, 2] = open[depth, 0]
                            found += 1
                    depth -= 1
                if size > open[depth, 0]:
                    depth += 1
                    open[depth, 0], open[depth, 1] = size, first
                if i < n:
                    before = text[order[i] - 1] if order[i] else 0
                    if before != earlier or not before & 1:
                        last_change = i
                    earlier = before
    return result[:found]
