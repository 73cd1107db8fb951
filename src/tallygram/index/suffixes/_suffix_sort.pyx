"""Sorts the suffixes of a text of integers in linear time, by induced sorting.

This is SA-IS (Nong, Zhang and Chan 2009). A suffix is *S-type* if it sorts before the next one,
and otherwise *L-type*. An *LMS* (leftmost S-type) suffix is an S-type suffix after an L-type one.
Given the LMS suffixes in order, one pass to the right places all the L-type suffixes, and one to
the left all the S-type ones. The text ends in an implicit sentinel that is less than any symbol.
"""

from tallygram.basics._native cimport prefetch

import numpy as np

cdef enum:
    # Suffixes are read in batches of this size, so that their cache misses overlap.
    BATCH = 128


def sort_suffixes(const int[::1] text, int n_symbols, int[::1] order):
    """Fill `order` with the suffix array of a text whose symbols are below `n_symbols`."""
    cdef int n = <int>text.shape[0], count, names, i
    if n < 2:
        order[:] = 0
        return
    cdef int[::1] ends = np.zeros(n_symbols + 1, np.intc), lms = np.empty(n // 2 + 1, np.intc)
    cdef int[::1] cursors = np.empty(n_symbols + 1, np.intc)
    with nogil:
        for i in range(n):
            prefetch(&ends[text[min(i + 32, n - 1)] + 1])
            ends[text[i] + 1] += 1
        for i in range(n_symbols):
            ends[i + 1] += ends[i]
        count = list_lms_suffixes(&text[0], n, &lms[0] + n // 2)
    lms = lms[n // 2 + 1 - count :]
    if count > 1:
        # The same passes, started from the LMS suffixes in any order, sort the LMS substrings.
        with nogil:
            order[:] = 0
            seed_buckets(&text[0], &lms[0], count, ends, cursors, &order[0], False)
            induce(&text[0], n, ends, cursors, &order[0], True)
            names = name_lms_substrings(&text[0], n, &lms[0], count, &order[0])
        if names < count:
            cursors = None
            sort_suffixes(order[n - count :], names, order[:count])
            cursors = np.empty(n_symbols + 1, np.intc)
            with nogil:
                for i in range(count):
                    prefetch(&lms[order[min(i + 32, count - 1)]])
                    order[i] = lms[order[i]]
    elif count:
        order[0] = lms[0]
    with nogil:
        order[count:] = 0
        seed_buckets(&text[0], &order[0], count, ends, cursors, &order[0], True)
        induce(&text[0], n, ends, cursors, &order[0], False)


cdef int list_lms_suffixes(const int *text, int n, int *last) noexcept nogil:
    """Write the positions of the LMS suffixes, ending at `last`, and return their number."""
    cdef int i, count = 0
    cdef bint is_s_type, next_is_s_type = False
    for i in range(n - 2, -1, -1):
        is_s_type = (text[i] < text[i + 1]) | ((text[i] == text[i + 1]) & next_is_s_type)
        (last - count)[0] = i + 1
        count += next_is_s_type & (not is_s_type)
        next_is_s_type = is_s_type
    return count


cdef void seed_buckets(
    const int *text, int *places, int count, const int[::1] ends, int[::1] cursors, int *order,
    bint in_place,
) noexcept nogil:
    """Put the suffixes at `places`, in their order, at the ends of their first symbols' buckets."""
    cdef int[BATCH] batch, symbols
    cdef int i, size
    cursors[:] = ends
    while count:
        size = min(count, BATCH)
        count -= size
        for i in range(size):
            batch[i] = places[count + i]
            prefetch(text + batch[i])
        for i in range(size if in_place else 0):
            places[count + i] = 0
        for i in range(size):
            symbols[i] = text[batch[i]] + 1
            prefetch(&cursors[symbols[i]])
        for i in range(size - 1, -1, -1):
            cursors[symbols[i]] -= 1
            symbols[i] = cursors[symbols[i]]
        for i in range(size):
            order[symbols[i]] = batch[i]


cdef void induce(
    const int *text, int n, const int[::1] ends, int[::1] cursors, int *order, bint only_lms
) noexcept nogil:
    """Induce the order of the L-type and then the S-type suffixes from the LMS suffixes in `order`.

    With `only_lms`, every other suffix is erased once it has been used. An entry is negative while
    the suffix before its own is S-type. 0 is an empty entry, or the first suffix, which has none
    before it.
    """
    cdef int i, place, symbol
    cdef int *heads = &cursors[0]
    cursors[:] = ends
    order[heads[text[n - 1]]] = 1 - n if text[n - 2] < text[n - 1] else n - 1
    heads[text[n - 1]] += 1
    for i in range(n):
        if i + 96 < n:
            prefetch(text + max(order[i + 96] - 2, 0))
            prefetch(heads + text[max(order[i + 48] - 1, 0)])
            prefetch(order + heads[text[max(order[i + 16] - 1, 0)]])
        place = order[i] - 1
        if place >= 0:
            symbol = text[place]
            order[i] = 0 if only_lms else place + 1
            order[heads[symbol]] = -place if text[max(place - 1, 0)] < symbol else place
            heads[symbol] += 1
    cursors[:] = ends
    heads += 1
    for i in range(n - 1, -1, -1):
        if i >= 96:
            prefetch(text + max(-order[i - 96] - 2, 0))
            prefetch(heads + text[max(-order[i - 48] - 1, 0)])
            prefetch(order + heads[text[max(-order[i - 16] - 1, 0)]] - 1)
        place = -order[i] - 1
        if place >= 0:
            symbol = text[place]
            order[i] = 0 if only_lms else place + 1
            heads[symbol] -= 1
            order[heads[symbol]] = -place if text[max(place - 1, 0)] <= symbol else place


cdef int name_lms_substrings(
    const int *text, int n, const int *lms, int count, int *order
) noexcept nogil:
    """Number the LMS substrings, giving equal ones the same name, and return the number of names.

    An LMS substring runs from one LMS suffix to the next. The LMS suffixes are left at the start of
    `order`, sorted by those substrings, and their names at its end, in the text's order.
    """
    cdef int i, j, place, size, names = 0, kept = 0, before = 0, size_before = -1
    cdef bint same
    cdef int *by_place = order + count
    for i in range(n):
        place = order[i]
        order[kept] = place
        kept += place > 0
    # No two LMS suffixes are adjacent, so half of a position is enough to tell them apart.
    for i in range(count - 1):
        by_place[lms[i] >> 1] = lms[i + 1] - lms[i] + 1
    by_place[lms[count - 1] >> 1] = 0
    for i in range(count):
        prefetch(text + order[min(i + 32, count - 1)])
        prefetch(by_place + (order[min(i + 32, count - 1)] >> 1))
        place = order[i]
        size = by_place[place >> 1]
        same, j = size == size_before, 0
        while same and j < size:
            same, j = text[place + j] == text[before + j], j + 1
        names += not same
        by_place[place >> 1], before, size_before = names - 1, place, size
    for i in range(count - 1, -1, -1):
        order[n - count + i] = by_place[lms[i] >> 1]
    return names
