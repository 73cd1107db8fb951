"""The loops that build a segment's postings."""

from tallygram.basics._native cimport i64, prefetch, u32, u64

import numpy as np

cdef enum:
    BATCH = 256

cdef u32 MISSING = 0xFFFFFFFFU


def find_words(
    const u32[::1] tokens, u32 first_token_form, const u32[::1] forms, u32[::1] words,
    u32[::1] places, u64[::1] flags, u32[::1] before,
):
    """Find the tokens that are words or numbers, and return how many there are.

    `forms` has the folded form of each token form, or MISSING. For each word, its folded form is
    written to `words` and its token number to `places`, and its bit is set in `flags`. `before`
    gets the number of words before every 64th token.
    """
    cdef i64 group, i, first, n = 0
    cdef int size
    cdef u32[64] found
    cdef u64 bits
    with nogil:
        for group in range(flags.shape[0]):
            first, bits, before[group] = 64 * group, 0, <u32>n
            size = <int>min(64, tokens.shape[0] - first)
            for i in range(size):
                found[i] = forms[tokens[first + i] - first_token_form]
                bits |= <u64>(found[i] != MISSING) << i
            for i in range(size):
                words[n], places[n] = found[i], <u32>(first + i)
                n += bits >> i & 1
            flags[group] = bits
    return n


def distribute(const u32[::1] keys, const u32[::1] values, u32[::1] cursors, u32[::1] out):
    """Write each value to its key's bucket in `out`, at `cursors[key]`, and advance that cursor."""
    cdef i64 i, first = 0
    cdef u32[BATCH] places
    cdef int size
    with nogil:
        while first < keys.shape[0]:
            size = <int>min(BATCH, keys.shape[0] - first)
            for i in range(size):
                prefetch(&cursors[keys[first + i]])
            for i in range(size):
                places[i] = cursors[keys[first + i]]
                cursors[keys[first + i]] = places[i] + 1
                prefetch(&out[places[i]])
            for i in range(size):
                out[places[i]] = values[first + i]
            first += size


def count_terms(
    u32[::1] terms, const u32[::1] offsets, i64 n_terms, u32[::1] counts, u32[::1] sizes
):
    """Count each document's terms in place, and return the number of (document, term) pairs.

    The distinct terms of each document are moved to the front of `terms`, with their counts in
    `counts`. `sizes` gets the number of distinct terms in each document.
    """
    cdef u32[::1] seen = np.zeros(n_terms, np.uint32)
    cdef i64 d, at, n = 0, first
    cdef u32 term
    with nogil:
        for d in range(offsets.shape[0] - 1):
            first = n
            for at in range(offsets[d], offsets[d + 1]):
                if at + 32 < terms.shape[0]:
                    prefetch(&seen[terms[at + 32]])
                term = terms[at]
                terms[n] = term
                n += seen[term] == 0
                seen[term] += 1
            for at in range(first, n):
                counts[at], seen[terms[at]] = seen[terms[at]], 0
            sizes[d] = <u32>(n - first)
    return n
