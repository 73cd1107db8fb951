"""Looks up a batch of n-grams in a trie level together, so that their cache misses overlap."""

from tallygram.basics._native cimport i64, prefetch, u32

cdef enum:
    BATCH = 256
    # A range of at most this many nodes is finished by three steps of binary search.
    SHORT = 8
    # A longer range gets up to this many steps of interpolation search, since a model's word ids
    # are spread evenly. Any further steps halve the range.
    INTERPOLATION_STEPS = 6

cdef struct Searches:
    # Search i has narrowed its word to the `size` nodes from `start`, whose word ids lie from `low`
    # up to `high`. It tries the node at `start + step` next.
    u32[BATCH] start, size, step, low, high


cdef inline void narrow(Searches *s, const u32 *words, const u32 *wanted, int n) noexcept nogil:
    """Advance the searches in turn, one step each, until none has over SHORT nodes left."""
    cdef int[BATCH + 1] open
    cdef int i, j, active = n, left, turn = 0
    cdef u32 probed, below, above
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
            share = share if turn <= INTERPOLATION_STEPS else 0.5
            s.step[i] = <u32>max(min(<i64>(share * s.size[i]), <i64>s.size[i] - 1), 0)
            prefetch(words + s.start[i] + s.step[i])
        for j in range(active):
            i = open[j]
            probed = words[s.start[i] + s.step[i]]
            below, above = -<u32>(probed < wanted[i]), -<u32>(probed > wanted[i])
            s.size[i] = (
                (s.size[i] - s.step[i] - 1) & below | s.step[i] & above | ~(below | above) & 1
            )
            s.start[i] += (s.step[i] - below) & ~above
            s.low[i] = (probed + 1) & below | s.low[i] & ~below
            s.high[i] = probed & above | s.high[i] & ~above


def find(
    const u32[::1] starts, const u32[::1] words, const u32[::1] parents, const u32[::1] wanted,
    u32[::1] out,
):
    """Set `out` to the node of each (parent, word), or to 2**32 - 1 if either is missing."""
    cdef i64 first = 0, at, total = parents.shape[0], n_parents = starts.shape[0] - 1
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
                prefetch(&starts[min(parents[min(first + i + BATCH // 4, total - 1)], n_parents)])
                at = min(parents[first + i], n_parents)
                s.start[i] = starts[at]
                s.size[i] = starts[min(at + 1, n_parents)] - starts[at]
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
