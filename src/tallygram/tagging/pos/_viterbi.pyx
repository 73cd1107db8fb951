"""Viterbi's algorithm for a second-order hidden Markov model."""

from libc.math cimport INFINITY
from libc.stdint cimport int32_t

from tallygram.basics._native cimport i64, u32

import numpy as np


def best_paths(
    const u32[::1] tokens, const i64[::1] sentences, const i64[::1] offsets,
    const int32_t[::1] tags, const double[::1] emissions, const double[:, :, :] transitions,
    int32_t[::1] out,
):
    """Write the likeliest sequence of tags for each sentence to `out`. Scores are logarithms.

    Word w may have `tags[offsets[w]:offsets[w + 1]]`, which is not empty, with those `emissions`.
    `transitions[a, b, c]` is for c after a and b; the last index stands for a sentence boundary.
    """
    cdef int32_t boundary = transitions.shape[2] - 1
    cdef i64 s, t, a, b, c, size, widest = np.diff(offsets).max(initial=1)
    # These are the candidate tags of the token two back, the previous token and this token.
    cdef const int32_t *far
    cdef const int32_t *near
    cdef const int32_t *here
    cdef i64 far_count, near_count, count, at, chosen
    cdef double value, best
    sizes = np.diff(offsets)[tokens]
    cdef i64[::1] starts = np.cumsum(np.append(0, sizes * np.append(1, sizes)[:len(sizes)]))
    longest = np.diff(np.asarray(starts)[sentences]).max(initial=0)
    cdef int32_t[::1] back = np.empty(longest + 1, np.int32)
    cdef double[:, :, ::1] scores = np.empty((2, widest, widest))
    with nogil:
        for s in range(sentences.shape[0] - 1):
            near = here = &boundary
            near_count = count = 1
            scores[(sentences[s] + 1) & 1, 0, 0] = 0
            for t in range(sentences[s], sentences[s + 1]):
                far, far_count, near, near_count = near, near_count, here, count
                here, count = &tags[offsets[tokens[t]]], offsets[tokens[t] + 1] - offsets[tokens[t]]
                at = starts[t] - starts[sentences[s]]
                for b in range(near_count):
                    for c in range(count):
                        best, chosen = -INFINITY, 0
                        for a in range(far_count):
                            value = (
                                scores[(t + 1) & 1, a, b] + transitions[far[a], near[b], here[c]]
                            )
                            if value > best:
                                best, chosen = value, a
                        scores[t & 1, b, c] = best + emissions[offsets[tokens[t]] + c]
                        back[at + b * count + c] = <int32_t>chosen
            best, a, chosen = -INFINITY, 0, 0
            for b in range(near_count):
                for c in range(count):
                    value = scores[(sentences[s + 1] + 1) & 1, b, c]
                    value += transitions[near[b], here[c], boundary]
                    if value > best:
                        best, a, chosen = value, b, c
            for t in range(sentences[s + 1] - 1, sentences[s] - 1, -1):
                out[t] = tags[offsets[tokens[t]] + chosen]
                size = offsets[tokens[t] + 1] - offsets[tokens[t]]
                a, chosen = back[starts[t] - starts[sentences[s]] + a * size + chosen], a
