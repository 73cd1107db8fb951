"""Decodes and trains a first-order linear sequence model.

A label has two *parts*, such as a Penn and a UPOS tag, and scores as their sum: each feature has a
weight for each part. The label id after the last stands for a sentence boundary.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int16_t, int32_t
from libc.string cimport memset

from tallygram.basics._native cimport i64, prefetch, u32, u64

import numpy as np

cdef enum:
    # The beam keeps this many paths at each token. With no more labels than this, search is exact.
    BEAM = 16
    MOST_FEATURES = 256

cdef struct Lattice:
    i64 labels
    const int32_t *parts
    const float *transitions
    # These hold the scores and the labels in each token's beam.
    float *scores
    int32_t *beams
    float *work


cdef class LatticeBuffers:
    """The owner of the arrays that a Lattice points into."""

    cdef Lattice lattice
    cdef object arrays

    def __cinit__(self, const int32_t[:, ::1] parts, const float[:, ::1] transitions, sentences):
        cdef i64 size = BEAM * (1 + np.diff(sentences).max(initial=0))
        cdef float[::1] scores = np.empty(size, np.float32)
        cdef float[::1] work = np.empty(parts.shape[0], np.float32)
        cdef int32_t[::1] beams = np.empty(size, np.int32)
        self.arrays = scores, work, beams
        self.lattice = Lattice(
            parts.shape[0], &parts[0, 0], &transitions[0, 0], &scores[0], &beams[0], &work[0]
        )


cdef void advance(Lattice *l, i64 t, const float *part_scores, float threshold) noexcept nogil:
    """Extend the beam's paths by token t, and drop those over `threshold` behind the best."""
    cdef float *scores = l.scores + BEAM * t
    cdef int32_t *beam = l.beams + BEAM * t
    cdef float *work = l.work
    cdef const float *row = l.transitions + l.labels * (l.labels + 1)
    cdef i64 i, j, size = l.labels
    cdef float base, value, best = -INFINITY
    for j in range(size):
        work[j] = row[j] if t == 0 else -INFINITY
    for i in range(-BEAM, 0 if t else -BEAM):
        if beam[i] < 0:
            break
        row, base = l.transitions + beam[i] * (size + 1), scores[i]
        for j in range(size):
            value = base + row[j]
            work[j] = value if value > work[j] else work[j]
    for j in range(size):
        work[j] += part_scores[l.parts[2 * j]] + part_scores[l.parts[2 * j + 1]]
        best = max(best, work[j])
    for i in range(BEAM):
        scores[i], beam[i] = -INFINITY, -1
    beam[0] = 0
    for j in range(size):
        value = work[j] - best
        if value >= -threshold and value > scores[BEAM - 1]:
            i = BEAM - 1
            while i and scores[i - 1] < value:
                scores[i], beam[i] = scores[i - 1], beam[i - 1] if scores[i - 1] > -INFINITY else -1
                i -= 1
            scores[i], beam[i] = value, <int32_t>j


cdef void trace_back(const Lattice *l, i64 size, int32_t *path) noexcept nogil:
    """Trace the best path back through the beams of `size` tokens, and write its labels."""
    cdef i64 t, i, following = l.labels
    cdef float value, best
    for t in range(size - 1, -1, -1):
        best, path[t] = -INFINITY, l.beams[BEAM * t]
        for i in range(BEAM * t, BEAM * (t + 1)):
            if l.beams[i] < 0:
                break
            value = l.scores[i] + l.transitions[l.beams[i] * (l.labels + 1) + following]
            if value > best:
                best, path[t] = value, l.beams[i]
        following = path[t]


cdef float max_transition_gain(const float[:, ::1] transitions) noexcept nogil:
    """Return the largest lead in score that one transition can make up.

    It is infinite if any transition is forbidden, since then any path may be needed.
    """
    cdef float low = INFINITY, high = -INFINITY
    cdef i64 i, j
    for i in range(transitions.shape[0]):
        for j in range(transitions.shape[1]):
            low, high = min(low, transitions[i, j]), max(high, transitions[i, j])
    return high - low


cdef inline void add_four(int32_t *sums, const int16_t **rows, i64 width) noexcept nogil:
    """Add four rows of weights to `sums`.

    Weights are under 2**13, so four add up in 16 bits, of which a SIMD vector holds twice as many.
    """
    cdef const int16_t *a = rows[0]
    cdef const int16_t *b = rows[1]
    cdef const int16_t *c = rows[2]
    cdef const int16_t *d = rows[3]
    cdef i64 i
    for i in range(width):
        sums[i] += <int16_t>(a[i] + b[i] + c[i] + d[i])


def decode(
    const u32[:, ::1] rows, const i64[::1] sentences, const int16_t[:, ::1] weights,
    const int32_t[:, ::1] parts, const float[:, ::1] transitions, int32_t[::1] out,
):
    """Write each token's best label to `out`, given its features' `rows` in the weights."""
    cdef LatticeBuffers buffers = LatticeBuffers(parts, transitions, sentences)
    cdef i64 s, t, f, c, count, width = weights.shape[1]
    cdef int32_t[::1] integer_scores = np.empty(width, np.int32)
    cdef float[::1] scores = np.empty(width, np.float32)
    cdef int32_t *sums = &integer_scores[0]
    cdef const int16_t *row
    cdef const int16_t *active[MOST_FEATURES + 3]
    if rows.shape[1] > MOST_FEATURES:
        raise ValueError("the model has too many feature templates")
    cdef float threshold = max_transition_gain(transitions)
    with nogil:
        for s in range(sentences.shape[0] - 1):
            for t in range(sentences[s], sentences[s + 1]):
                count = 0
                for f in range(rows.shape[1]):
                    active[count] = &weights[rows[t, f], 0]
                    count += rows[t, f] != 0
                    if t + 1 < rows.shape[0]:
                        row = &weights[rows[t + 1, f], 0]
                        prefetch(row)
                        prefetch(row + width // 2)
                        prefetch(row + width - 1)
                # The rows are added four at a time, padded with row 0, which is all zeros.
                for f in range(count, count + 3):
                    active[f] = &weights[0, 0]
                memset(sums, 0, 4 * width)
                for f in range((count + 3) // 4):
                    add_four(sums, active + 4 * f, width)
                for c in range(width):
                    scores[c] = sums[c]
                advance(&buffers.lattice, t - sentences[s], &scores[0], threshold)
            trace_back(&buffers.lattice, sentences[s + 1] - sentences[s], &out[0] + sentences[s])


cdef inline bint is_dropped(u64 step, i64 t, i64 f, u32 rate) noexcept nogil:
    """Return whether dropout omits feature f of token t at this step, by a repeatable hash."""
    cdef u64 h = (step * 0x9E3779B97F4A7C15ULL + t * 256 + f) * 0xD6E8FEB86659FD93ULL
    return <u32>((h ^ h >> 32) * 0x9E3779B97F4A7C15ULL >> 32) < rate


def train(
    const u32[:, ::1] features, const i64[::1] sentences, const int32_t[::1] gold,
    const i64[::1] schedule, const int32_t[:, ::1] parts, const float[:, ::1] forbidden,
    i64 feature_count, float margin, double dropout,
):
    """Train an averaged perceptron on the sentences, in the order of `schedule`.

    The true path must win by `margin` for each part that differs, with a `dropout` share of the
    features ignored. Returns each feature's row (0 if it never changed), the rows' weights, and
    the transitions between labels.
    """
    cdef i64 width = np.max(parts) + 1, used = 1
    # Rows are assigned when first needed, so the rest of these arrays is never touched. `lags` sums
    # each update times the share of training before it, so the average is `weights - lags`.
    cdef u32[::1] rows = np.zeros(feature_count, np.uint32)
    cdef float[:, ::1] weights = np.zeros((feature_count + 1, width), np.float32)
    cdef float[:, ::1] lags = np.zeros((feature_count + 1, width), np.float32)
    cdef double[:, :, ::1] links = np.zeros((2, width + 1, width + 1))
    cdef float[:, ::1] transitions = np.array(forbidden)
    cdef LatticeBuffers buffers = LatticeBuffers(parts, transitions, sentences)
    cdef float[::1] scores = np.empty(width, np.float32)
    cdef int32_t[::1] path = np.empty(gold.shape[0] + 1, np.int32)
    cdef float *sums = &scores[0]
    cdef const float *row
    cdef u32 rate = <u32>(dropout * 0xFFFFFFFFU), r
    cdef i64 step, first, stop, t, f, c, side, right, wrong
    cdef float progress
    cdef bint changed
    with nogil:
        for step in range(schedule.shape[0]):
            first, stop = sentences[schedule[step]], sentences[schedule[step] + 1]
            for t in range(first, stop):
                memset(sums, 0, 4 * width)
                sums[parts[gold[t], 0]] = sums[parts[gold[t], 1]] = -margin
                for f in range(features.shape[1]):
                    if t + 2 < stop:
                        prefetch(&rows[features[t + 2, f]])
                        prefetch(&weights[rows[features[t + 1, f]], 0])
                    r = rows[features[t, f]]
                    if r and not is_dropped(step, t, f, rate):
                        row = &weights[r, 0]
                        for c in range(width):
                            sums[c] += row[c]
                advance(&buffers.lattice, t - first, sums, INFINITY)
            trace_back(&buffers.lattice, stop - first, &path[first])
            progress, changed = <float>step / schedule.shape[0], False
            for t in range(first, stop):
                for side in range(2):
                    right, wrong = parts[gold[t], side], parts[path[t], side]
                    for f in range(features.shape[1] if right != wrong else 0):
                        if not is_dropped(step, t, f, rate):
                            if not rows[features[t, f]]:
                                rows[features[t, f]] = <u32>used
                                used += 1
                            r, changed = rows[features[t, f]], True
                            weights[r, right] += 1
                            weights[r, wrong] -= 1
                            lags[r, right] += progress
                            lags[r, wrong] -= progress
            if changed:
                update_links(links, parts, &gold[first], stop - first, 1, progress)
                update_links(links, parts, &path[first], stop - first, -1, progress)
                set_transitions(transitions, forbidden, links[0], parts)
    set_transitions(transitions, forbidden, np.subtract(links[0], links[1]), parts)
    return np.asarray(rows), np.subtract(weights[:used], lags[:used]), np.asarray(transitions)


cdef void update_links(
    double[:, :, ::1] links, const int32_t[:, ::1] parts, const int32_t *path, i64 size, int sign,
    float progress,
) noexcept nogil:
    """Add `sign` to the weight of each transition between label parts along a path.

    `links[0]` holds the weights, and `links[1]` the corrections that averaging subtracts.
    """
    cdef i64 t, side, before, after, boundary = links.shape[1] - 1
    for t in range(size + 1):
        for side in range(2):
            before = parts[path[t - 1], side] if t else boundary
            after = parts[path[t], side] if t < size else boundary
            links[0, before, after] += sign
            links[1, before, after] += sign * progress


cdef void set_transitions(
    float[:, ::1] out, const float[:, ::1] forbidden, const double[:, ::1] links,
    const int32_t[:, ::1] parts,
) noexcept nogil:
    """Set each transition between labels to `forbidden` plus the weights between their parts."""
    cdef i64 i, j, labels = parts.shape[0], boundary = links.shape[0] - 1
    cdef const double *first
    cdef const double *second
    for i in range(labels + 1):
        first = &links[parts[i, 0] if i < labels else boundary, 0]
        second = &links[parts[i, 1] if i < labels else boundary, 0]
        for j in range(labels):
            out[i, j] = <float>(forbidden[i, j] + first[parts[j, 0]] + second[parts[j, 1]])
        out[i, labels] = <float>(forbidden[i, labels] + first[boundary] + second[boundary])
