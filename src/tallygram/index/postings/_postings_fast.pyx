"""The loops of searching and ranking. They check what they read, as an index may be damaged."""

cimport cython
from libc.stdlib cimport free, malloc

from tallygram.basics._native cimport i64, keep_if_larger, prefetch, rank_key, u8, u32, u64

import numpy as np

cdef u32 MISSING = 0xFFFFFFFFU


cdef inline u32 count_bits(u64 bits) noexcept nogil:
    bits -= bits >> 1 & 0x5555555555555555ULL
    bits = (bits & 0x3333333333333333ULL) + (bits >> 2 & 0x3333333333333333ULL)
    return <u32>(((bits + (bits >> 4)) & 0x0F0F0F0F0F0F0F0FULL) * 0x0101010101010101ULL >> 56)


cdef struct Slot:
    # The two spellings that a word of a phrase may have, such as `mr` and `mr.`. They may be equal.
    u32 form, variant


cdef inline bint fits(u32 form, Slot slot) noexcept:
    return (form == slot.form) | (form == slot.variant)


@cython.final
cdef class WordPositions:
    """Maps one segment's token numbers to word positions, and finds phrases.

    Positions skip punctuation. Bit t of `flags` says whether token t is a word or number, and
    `before` counts those before every 64th token. `forms` has the folded form of each token form,
    or MISSING.
    """

    cdef const u32[::1] tokens, forms, before
    cdef const u64[::1] flags
    cdef u32 first_token_form
    cdef i64 first_word

    def __cinit__(self, tokens, u32 first_token_form, forms, flags, before, i64 first_word):
        self.tokens, self.first_token_form, self.forms = tokens, first_token_form, forms
        self.flags, self.before, self.first_word = flags, before, first_word
        if not len(flags) == len(before) == len(tokens) // 64 + 1:
            raise ValueError("the flags and the tokens differ in number")

    cdef inline i64 position_of(self, i64 token) noexcept:
        """Return the number of words in the whole index before this token."""
        token = min(token, self.tokens.shape[0])
        cdef u64 earlier = self.flags[token >> 6] & ((1ULL << (token & 63)) - 1)
        return self.first_word + self.before[token >> 6] + count_bits(earlier)

    def positions_of(self, const u32[::1] tokens):
        """Return the number of words in the whole index before each of these tokens."""
        result = np.empty(tokens.shape[0], np.uint32)
        cdef u32[::1] out = result
        cdef i64 i
        for i in range(tokens.shape[0]):
            out[i] = <u32>self.position_of(tokens[i])
        return result

    cdef inline bint has_neighbours(self, i64 at, int step, const Slot *slots, i64 count) noexcept:
        """Return whether the `count` words next to token `at` fit `slots[step]` and so on.

        `step` is 1 to read to the right and -1 to read to the left. Punctuation is skipped.
        """
        cdef u32 token_form, form
        while count:
            at += step
            if <u64>at >= <u64>self.tokens.shape[0]:
                return False
            token_form = self.tokens[at] - self.first_token_form
            form = self.forms[token_form] if token_form < self.forms.shape[0] else MISSING
            if fits(form, slots[step]):
                slots, count = slots + step, count - 1
            elif form != MISSING:
                return False
        return True

    def phrase_starts(self, const u32[::1] candidates, list phrase, i64 place):
        """Return the positions at which a phrase starts. Each word is one or two folded forms.

        `candidates` are the tokens that have one of the forms in `phrase[place]`.
        """
        cdef i64 i, n = 0, length = len(phrase), size = candidates.shape[0]
        cdef i64 side = 1 if place + 1 < length else -1
        cdef bytearray scratch = bytearray(sizeof(Slot) * length)
        cdef Slot *slots = <Slot *><char *>scratch
        for i, forms in enumerate(phrase):
            slots[i] = Slot(forms[0], forms[len(forms) - 1])
        result = np.empty(size, np.int64)
        cdef i64[::1] out = result
        cdef const u32 *tokens = &self.tokens[0]
        cdef const u32 *folded_forms = &self.forms[0]
        cdef Slot wanted = slots[max(place + side, 0)]
        cdef u32 near, far
        cdef u32 first = self.first_token_form, last = <u32>self.forms.shape[0] - 1
        cdef u64 inner = max(self.tokens.shape[0] - 4, 0) * (length > 1) * (self.forms.shape[0] > 0)
        cdef i64 at, kept = 0
        cdef bint passes
        # Most candidates fail on the neighbouring word, so a first pass tests only that, with no
        # branch that is hard to predict.
        for i in range(size):
            prefetch(tokens + candidates[min(i + 32, size - 1)] + side)
            at, passes = candidates[i], True
            if <u64>(at - 2) < inner:
                near = folded_forms[min(tokens[at + side] - first, last)]
                far = folded_forms[min(tokens[at + 2 * side] - first, last)]
                passes = fits(near, wanted) | (near == MISSING) & (fits(far, wanted) | (far == MISSING))
            out[kept] = at
            kept += passes
        for i in range(kept):
            at = out[i]
            prefetch(&self.flags[0] + (out[min(i + 8, kept - 1)] >> 6))
            prefetch(&self.before[0] + (out[min(i + 8, kept - 1)] >> 6))
            if self.has_neighbours(at, 1, slots + place, length - place - 1):
                if self.has_neighbours(at, -1, slots + place, place):
                    out[n] = self.position_of(at) - place
                    n += 1
        return result[:n]


def count_by_document(const i64[::1] starts, const i64[::1] stops, const i64[::1] offsets):
    """Return the documents that wholly contain any of these spans, and how many each contains.

    `starts` must be in ascending order. `offsets` has the position at which each document starts.
    """
    result = np.zeros((2, starts.shape[0]), np.uint32)
    cdef u32[:, ::1] out = result
    cdef i64 i, step, d = 0, n = 0, total = offsets.shape[0] - 1
    for i in range(starts.shape[0] if total > 0 else 0):
        step = 1
        while d + step < total and offsets[d + step] <= starts[i]:
            step *= 2
        while step > 1:
            step >>= 1
            d += step if d + step < total and offsets[d + step] <= starts[i] else 0
        if stops[i] <= offsets[d + 1]:
            n += n == 0 or out[0, n - 1] != d
            out[0, n - 1] = <u32>d
            out[1, n - 1] += 1
    return result[0, :n], result[1, :n]


def add_squares(
    const u32[::1] documents, const u32[::1] counts, const i64[::1] offsets,
    const double[::1] weights, double[::1] totals,
):
    """For each term's documents, add (count × the term's weight)² to their totals."""
    cdef i64 term, i
    for term in range(weights.shape[0]):
        for i in range(offsets[term], offsets[term + 1]):
            if documents[i] < totals.shape[0]:
                totals[documents[i]] += (counts[i] * weights[term]) * (counts[i] * weights[term])


cdef struct Counts:
    # A term's counts have either 8 or 32 bits, and the other pointer is NULL.
    const u8 *narrow
    const u32 *wide


cdef inline u32 count_at(Counts counts, i64 place) noexcept:
    return counts.narrow[place] if counts.narrow else counts.wide[place]


cdef class Ranker:
    """Sums the terms' scores for each document and keeps the best. Threads may share one.

    A term gives a document `weight * tf / (tf + norm)` if `saturate` is set, and otherwise `weight
    * tf / norm`. The first is never above `weight`, which lets work be skipped.
    """

    cdef const float[::1] norms
    cdef float[::1] scores
    cdef u32[::1] touched
    cdef bint saturate
    # `busy` is set while the scratch arrays are in use. Holding the GIL is not enough: any
    # allocation may start the garbage collector, which may run Python code and so let another
    # thread in.
    cdef bint busy

    def __cinit__(self, const float[::1] norms, bint saturate):
        self.norms, self.saturate = norms, saturate
        # A negative score marks a document that is not a candidate.
        self.scores = np.full(norms.shape[0], -1, np.float32)
        self.touched = np.empty(norms.shape[0] + 1, np.uint32)

    def best(self, list terms, const u32[::1] allowed, i64 k):
        """Return the numbers of the k best documents, and their scores.

        `terms` has (weight, documents, counts) for each term, by descending weight. The candidates
        are the `allowed` documents, or if that is None, all that have any term.
        """
        cdef i64 i, count = 0, size = self.norms.shape[0]
        cdef const u32[::1] documents, wide
        cdef const u8[::1] narrow
        cdef Counts counts
        cdef double remaining_weight = 0
        cdef float weight
        cdef bint closed = allowed is not None
        k = min(k, size)
        if k <= 0:
            return [], []
        if self.busy:
            return Ranker(self.norms, self.saturate).best(terms, allowed, k)
        cdef u64 *heap = <u64 *>malloc(8 * k)
        if not heap:
            raise MemoryError()
        self.busy = True
        try:
            for i in range(allowed.shape[0] if closed else 0):
                if allowed[i] < size and self.scores[allowed[i]] < 0:
                    self.scores[allowed[i]], self.touched[count] = 0, allowed[i]
                    count += 1
            for term in terms:
                remaining_weight += term[0]
            for weight, documents, given in terms:
                if len(given) != documents.shape[0]:
                    raise ValueError("a posting list's columns differ in length")
                counts = Counts(NULL, NULL)
                if given.itemsize == 1:
                    narrow = given
                    counts.narrow = &narrow[0]
                else:
                    wide = given
                    counts.wide = &wide[0]
                # Stop admitting candidates once the remaining terms cannot lift a new document into
                # the top k.
                if self.saturate and not closed and k <= count < documents.shape[0]:
                    self.select_top(heap, k, count)
                    closed = heap[0] > rank_key(<float>(remaining_weight * 1.0001), 0)
                count = self.add_term(weight, documents, counts, count, closed)
                remaining_weight -= weight
            self.select_top(heap, k, count)
            keys = sorted([heap[i] for i in range(k) if heap[i]], reverse=True)
            numbers = [<u32>~<u64>key for key in keys]
            return numbers, [self.scores[<u32>number] for number in numbers]
        finally:
            for i in range(count):
                self.scores[self.touched[i]] = -1
            self.busy = False
            free(heap)

    cdef void select_top(self, u64 *heap, i64 k, i64 count) noexcept:
        """Fill the min-heap with the rank keys of the k best of the `count` candidates."""
        cdef i64 i
        for i in range(k):
            heap[i] = 0
        for i in range(count):
            keep_if_larger(heap, k, rank_key(self.scores[self.touched[i]], self.touched[i]))

    cdef i64 add_term(
        self, float weight, const u32[::1] documents, Counts counts, i64 count, bint closed
    ) noexcept:
        """Add one term's score to its documents, and return the new number of candidates.

        If `closed` is set, only the documents that are already candidates are scored.
        """
        cdef i64 i, low, span, half, size = documents.shape[0]
        cdef float *scores = &self.scores[0]
        cdef bint is_new
        cdef u32 d
        if closed and 16 * count < size:
            for i in range(count):
                d, low, span = self.touched[i], 0, size
                while span > 1:
                    half = span >> 1
                    low += half if documents[low + half] <= d else 0
                    span -= half
                if documents[low] == d:
                    scores[d] += self.gain(weight, count_at(counts, low), d)
            return count
        for i in range(size):
            d = documents[i]
            if d < self.norms.shape[0]:
                is_new = scores[d] < 0
                if not (is_new and closed):
                    self.touched[count] = d
                    count += is_new
                    scores[d] += is_new
                    scores[d] += self.gain(weight, count_at(counts, i), d)
        return count

    cdef inline float gain(self, float weight, float tf, u32 d) noexcept:
        """Return the score that a term with the count `tf` adds to document `d`."""
        cdef float gain = weight * tf / (self.saturate * tf + self.norms[d])
        return gain if gain > 0 else 0
