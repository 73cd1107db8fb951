"""Finds many n-grams in a level at once, so that their cache misses overlap."""

from tallygram.basics._native cimport i64, prefetch, u32

cdef enum:
    BATCH = 256
    # So short a list is searched by halving, three times.
    SHORT = 8
    # In a longer one, so many steps guess from the word's id, as a model's ids lie evenly.
    GUESSES = 6

cdef struct Searches:
    # Word i, if it is there, is one of `size` nodes from `start`, whose words have ids from `low`
    # up to `high`. The node `step` places on is tried next.
    u32[BATCH] start, size, step, low, high


cdef inline void narrow(Searches *s, const u32 *words, const u32 *wanted, int n) noexcept nogil:
    """Take the searches a step at a time, in turn, until all are SHORT."""
    cdef int[BATCH + 1] open
    cdef int i, j, active = n, left, turn = 0
    cdef u32 there, below, above
    cdef float share
    for i in range(n):
        open[i] = i
    while active:
        left = 0
        for j in range(active):
            i = open[j]
            open[left] = i
            left += s.size[i] > SHORT
        active, turn = left, turn + 1
        for j in range(active):
            i = open[j]
            share = <float>(<i64>wanted[i] - s.low[i]) / max(<i64>s.high[i] - s.low[i], 1)
            share = share if turn <= GUESSES else 0.5
            s.step[i] = <u32>max(min(<i64>(share * s.size[i]), <i64>s.size[i] - 1), 0)
            prefetch(words + s.start[i] + s.step[i])
        for j in range(active):
            i = open[j]
            there = words[s.start[i] + s.step[i]]
            below, above = -<u32>(there < wanted[i]), -<u32>(there > wanted[i])
            s.size[i] = (s.size[i] - s.step[i] - 1) & below | s.step[i] & above | ~(below | above) & 1
            s.start[i] += (s.step[i] - below) & ~above
            s.low[i] = (there + 1) & below | s.low[i] & ~below
            s.high[i] = there & above | s.high[i] & ~above


def find(
    const u32[::1] starts, const u32[::1] words, const u32[::1] parents, const u32[::1] wanted,
    u32[::1] out,
):
    """The node of each (parent, word), or 2**32 - 1 if it or its parent is missing."""
    cdef i64 first = 0, at, total = parents.shape[0], known = starts.shape[0] - 1
    cdef Searches s
    cdef int i, n, turn
    cdef u32 low, size, half, highest = 0, last = <u32>words.shape[0] - 1
    if not words.shape[0]:
        out[:] = 0xFFFFFFFFU
        return
    with nogil:
        for at in range(total):
            highest = max(highest, wanted[at] + 1)
        while first < total:
            n = <int>min(total - first, BATCH)
            for i in range(n):
                prefetch(&starts[min(parents[min(first + i + BATCH // 4, total - 1)], known)])
                at = min(parents[first + i], known)
                s.start[i] = starts[at]
                s.size[i] = starts[min(at + 1, known)] - starts[at]
                s.low[i], s.high[i] = 0, highest
                prefetch(&words[0] + s.start[i])
            narrow(&s, &words[0], &wanted[first], n)
            for i in range(n):
                low, size = min(s.start[i], last), s.size[i]
                for turn in range(3):
                    half = size >> 1
                    low += half & -<u32>(words[low + half] <= wanted[first + i])
                    size -= half
                out[first + i] = low | -<u32>((size == 0) | (words[low] != wanted[first + i]))
            first += n
