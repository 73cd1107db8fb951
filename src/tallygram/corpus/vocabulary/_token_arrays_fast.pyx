"""Kernels for `_token_arrays.py`. Every token must be a valid index into the tables given."""

from tallygram.basics._native cimport i64, lowest_bit, prefetch, u8, u32, u64

cdef u32 MISSING = 0xFFFFFFFFU


def look_up(const u32[::1] table, const u32[::1] tokens, u32[::1] out):
    """Set `out` to `table[tokens]`."""
    cdef i64 i
    with nogil:
        for i in range(tokens.shape[0]):
            out[i] = table[tokens[i]]


def places_with(const u32[::1] tokens, const u8[::1] wanted, i64 first, i64[::1] out):
    """Write the wanted tokens' positions, plus `first`, to `out`, and return how many."""
    cdef i64 i, group, start, n = 0
    cdef u64 bits
    with nogil:
        for group in range((tokens.shape[0] + 63) // 64):
            start, bits = 64 * group, 0
            for i in range(min(64, tokens.shape[0] - start) - 1, -1, -1):
                bits = 2 * bits + wanted[tokens[start + i]]
            while bits:
                out[n] = first + start + lowest_bit(bits)
                n, bits = n + 1, bits & (bits - 1)
    return n


def renumber(
    const u32[::1] tokens, const i64[::1] starts, const i64[::1] stops, u32[::1] new_ids,
    u32[::1] old_ids, u32[::1] out,
):
    """Copy these ranges of tokens to `out`, renumbered in order of first appearance.

    Return the number of distinct ids. The caller must fill `new_ids` with MISSING.
    """
    cdef i64 s, i, at = 0, size = tokens.shape[0]
    cdef u32 n = 0
    with nogil:
        for s in range(starts.shape[0]):
            if s + 8 < starts.shape[0]:
                prefetch(&tokens[0] + starts[s + 8])
            for i in range(starts[s], stops[s]):
                if new_ids[tokens[i]] == MISSING:
                    new_ids[tokens[i]], old_ids[n] = n, tokens[i]
                    n += 1
                out[at] = new_ids[tokens[i]]
                at += 1
    return n


def runs_of(const i64[::1] offsets, const i64[::1] places, i64[::1] out):
    """Set `out[i]` to the r for which `offsets[r] <= places[i] < offsets[r + 1]`.

    The positions must ascend and be below the last offset. Each is found by galloping search.
    """
    cdef i64 i, step, run = 0, total = offsets.shape[0] - 1
    with nogil:
        for i in range(places.shape[0]):
            step = 1
            while run + step < total and offsets[run + step] <= places[i]:
                step *= 2
            while step > 1:
                step >>= 1
                run += step if run + step < total and offsets[run + step] <= places[i] else 0
            out[i] = run
