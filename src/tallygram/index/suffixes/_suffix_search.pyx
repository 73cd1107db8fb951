"""Searches suffix arrays. They may come from a damaged file, so what is read from them is clamped.

A token's *symbol* is twice its word, plus one unless it ends its document. So the places of a phrase
are one range of a segment's array, and no match runs into the next document.
"""

from libc.stdlib cimport calloc, free

from tallygram.basics._native cimport i64, prefetch, u32, u64

import numpy as np

cdef enum:
    # Whether a longer stretch of a text occurs is remembered, by its hash, in so many slots.
    LONG = 64
    SLOTS = 1 << 14

cdef u64 PRIME = (1ULL << 61) - 1
cdef u64 BASE = 0x0B7E151628AED2A7ULL

cdef struct Part:
    const u32 *tokens
    const u32 *words
    const u32 *order
    const u32 *buckets
    i64 size, n_pieces, n_buckets
    u32 first_piece, last_pieces

cdef struct Range:
    i64 start, stop

cdef struct Known:
    u64 hash
    i64 size
    bint occurs

cdef struct Text:
    const u32 *words
    # The hash of each prefix, and the powers of BASE; worked out as far as `hashed`.
    u64 *hashes
    u64 *powers
    i64 hashed
    Known *known


cdef inline u64 symbol_at(const Part *part, i64 token) noexcept nogil:
    cdef u32 piece = part.tokens[min(token, part.size - 1)] - part.first_piece
    cdef bint goes_on = (piece < part.last_pieces) & (token + 1 < part.size)
    return 2ULL * part.words[min(piece, part.n_pieces - 1)] + goes_on


cdef inline int compare(
    const Part *part, i64 rank, const u32 *words, i64 size, bint going_on, i64 *shared
) noexcept nogil:
    """Whether a suffix comes before, among or after the phrase's. It has `shared` words or more.

    If `going_on`, the phrase must not end its document.
    """
    cdef i64 at = shared[0], token = part.order[rank]
    cdef u64 symbol
    while at < size:
        symbol = symbol_at(part, token + at)
        if symbol >> 1 != words[at]:
            shared[0] = at
            return -1 if symbol >> 1 < words[at] else 1
        if not symbol & 1 and (at + 1 < size or going_on):
            shared[0] = at
            return -1
        at += 1
    shared[0] = size
    return 0


cdef inline Range bucket_of(const Part *part, u32 word) noexcept nogil:
    if not part.n_buckets:
        return Range(0, part.size)
    if word >= part.n_buckets:
        return Range(0, 0)
    return Range(min(part.buckets[word], part.size), min(part.buckets[word + 1], part.size))


cdef Range find(
    const Part *part, const u32 *words, i64 size, bint going_on, bint whole, i64 *longest
) noexcept nogil:
    """The ranks of the suffixes that start with the phrase; but just one, unless `whole`.

    `longest` is raised to the most words that any suffix shares with it.
    """
    cdef Range span = bucket_of(part, words[0]), side
    cdef i64 middle, shared, below = 0, above = 0, hit = -1, known
    cdef int sign, turn
    if size == 1 and part.n_buckets and not going_on and span.start < span.stop:
        longest[0] = max(longest[0], 1)
        return span
    while span.start < span.stop and hit < 0:
        middle, shared = (span.start + span.stop) >> 1, min(below, above)
        prefetch(part.order + ((span.start + middle) >> 1))
        prefetch(part.order + ((middle + span.stop) >> 1))
        sign = compare(part, middle, words, size, going_on, &shared)
        known = shared < size and symbol_at(part, part.order[middle] + shared) >> 1 == words[shared]
        longest[0] = max(longest[0], shared + known)
        if sign < 0:
            span.start, below = middle + 1, shared
        elif sign > 0:
            span.stop, above = middle, shared
        else:
            hit = middle
    if hit < 0 or not whole:
        return Range(hit, hit + (hit >= 0))
    for turn in range(2):
        side, known = (Range(hit + 1, span.stop), above) if turn else (Range(span.start, hit), below)
        while side.start < side.stop:
            middle, shared = (side.start + side.stop) >> 1, known
            sign = compare(part, middle, words, size, going_on, &shared)
            known = shared if sign else known
            if (sign == 0) == turn:
                side.start = middle + 1
            else:
                side.stop = middle
        span = Range(span.start, side.start) if turn else Range(side.start, span.stop)
    return span


cdef inline u32 word_at(const Part *part, i64 rank, i64 depth) noexcept nogil:
    return <u32>(symbol_at(part, part.order[rank] + depth) >> 1)


cdef inline i64 first_from(const Part *part, i64 low, i64 high, i64 depth, u64 word) noexcept nogil:
    """The first of these ranks with this word, or a later one, at that depth."""
    cdef i64 middle
    while low < high:
        middle = (low + high) >> 1
        if word_at(part, middle, depth) < word:
            low = middle + 1
        else:
            high = middle
    return low


cdef inline u64 times(u64 a, u64 b) noexcept nogil:
    """The product, modulo PRIME."""
    cdef u64 middle = (a >> 31) * (b & 0x7FFFFFFF) + (a & 0x7FFFFFFF) * (b >> 31)
    cdef u64 total = 2 * (a >> 31) * (b >> 31) + (middle >> 30) + ((middle & 0x3FFFFFFF) << 31)
    total += (a & 0x7FFFFFFF) * (b & 0x7FFFFFFF)
    return ((total >> 61) + (total & PRIME)) % PRIME


# Some suffixes in a row: the place of the first, its word, and the word of the one after the last.
cdef struct Gap:
    u32 first
    u32 left
    u32 right

GAP = np.dtype([("first", "u4"), ("left", "u4"), ("right", "u4")])


cdef Gap *changes_of_word(
    const Part *part, i64 start, i64 size, i64 stride, i64 depth, Gap *gaps, Gap *halves, i64 *found
) noexcept nogil:
    """Of `size` suffixes, `stride` apart, the last of each run with one word at this depth.

    Gaps whose ends differ are halved, all in step so that their cache misses overlap. They never
    outnumber the suffixes, as each starts at another.
    """
    cdef i64 i, n, middle, width = 1, count = size > 0
    cdef const u32 *order = part.order + start
    cdef u32 word
    cdef Gap gap
    while width < size:
        width *= 2
    if size:
        gaps[0] = Gap(0, word_at(part, start, depth), 0xFFFFFFFFU)
    while width > 1:
        width, n = width // 2, 0
        for i in range(count):
            prefetch(order + min(gaps[min(i + 24, count - 1)].first + width, size - 1) * stride)
            middle = min(gaps[min(i + 12, count - 1)].first + width, size - 1)
            prefetch(part.tokens + order[middle * stride] + depth)
            gap = gaps[i]
            middle = gap.first + width
            word = word_at(part, start + middle * stride, depth) if middle < size else gap.right
            halves[n] = Gap(gap.first, gap.left, word)
            n += gap.left != word
            halves[n] = Gap(<u32>middle, word, gap.right)
            n += word != gap.right
        gaps, halves, count = halves, gaps, n
    found[0] = count
    return gaps


cdef class Suffixes:
    """The suffix arrays of all the segments. A phrase is one word id or more."""

    cdef Part *parts
    cdef int count
    cdef object arrays

    def __cinit__(self, list segments):
        cdef const u32[::1] tokens, words, order, buckets
        self.arrays, self.parts = segments, <Part *>calloc(len(segments) + 1, sizeof(Part))
        if not self.parts:
            raise MemoryError()
        for tokens, words, order, buckets, first_piece, last_pieces in segments:
            if order.shape[0] != tokens.shape[0] or (tokens.shape[0] and not words.shape[0]):
                raise ValueError("a suffix array and its text differ in size")
            self.parts[self.count] = Part(
                &tokens[0], &words[0], &order[0], &buckets[0], tokens.shape[0], words.shape[0],
                max(buckets.shape[0] - 1, 0), first_piece, last_pieces,
            )
            self.count += 1

    def __dealloc__(self):
        free(self.parts)

    cdef i64 total(self, const u32 *words, i64 size, bint going_on) noexcept nogil:
        cdef i64 total = 0, longest = 0
        cdef Range span
        cdef int i
        for i in range(self.count):
            span = find(self.parts + i, words, size, going_on, True, &longest)
            total += max(span.stop - span.start, 0)
        return total

    def occurrences(self, bytes phrase, bint going_on=False):
        """How often a phrase occurs, given as the bytes of its ids."""
        return self.total(<const u32 *><const char *>phrase, len(phrase) // 4, going_on)

    def ranges(self, const u32[::1] phrase, bint going_on):
        """For each segment, the ranks from and up to which its suffixes start with the phrase."""
        cdef Range span
        cdef i64 longest = 0
        found = []
        for i in range(self.count):
            span = Range(0, self.parts[i].size)
            if phrase.shape[0]:
                span = find(self.parts + <int>i, &phrase[0], phrase.shape[0], going_on, True, &longest)
            found.append((max(span.start, 0), max(span.stop, span.start, 0)))
        return found

    def longest_ending(self, const u32[::1] context):
        """The most words at the context's end that occur in a row with a word after them."""
        cdef i64 size = context.shape[0], low = 0, high = 1, middle
        while high <= size and self.total(&context[size - high], high, True):
            low, high = high, 2 * high
        high = min(high, size + 1)
        while high - low > 1:
            middle = (low + high) >> 1
            low, high = (middle, high) if self.total(&context[size - middle], middle, True) else (low, middle)
        return low

    def following(self, int number, i64 start, i64 stop, i64 depth, i64 stride):
        """The words at a depth in one segment's range, and their counts.

        Only every `stride`-th suffix is looked at. If that is over 1, a word is listed only if two of
        those have it, as they do if it has twice that count.
        """
        cdef const Part *part = self.parts + number
        cdef i64 i, n = 0, size = (stop - start + stride - 1) // stride, low, high, runs
        cdef Gap[:, ::1] gaps = np.empty((2, size + 1), GAP)
        cdef Gap *changes
        result = np.empty((2, size), np.uint32)
        cdef u32[:, ::1] out = result
        cdef u32 word
        with nogil:
            changes = changes_of_word(
                part, start, size, stride, depth, &gaps[0, 0], &gaps[1, 0], &runs
            )
            for i in range(runs):
                low, high = changes[i - 1].first + 1 if i else 0, changes[i].first
                if stride == 1 or high > low:
                    word, low, high = changes[i].left, start + low * stride, start + high * stride + 1
                    low = first_from(part, max(low - stride + 1, start), low, depth, word)
                    high = first_from(part, high, min(high + stride - 1, stop), depth, word + 1ULL)
                    out[0, n], out[1, n] = word, <u32>(high - low)
                    n += 1
        return result[0, :n], result[1, :n]

    cdef bint occurs(self, Text *text, i64 start, i64 stop) noexcept nogil:
        cdef Known *slot = NULL
        cdef u64 hash = 0
        cdef i64 longest = 0
        cdef bint found = False
        cdef Range span
        cdef int i
        if stop - start > LONG:
            while text.hashed < stop:
                hash = times(text.hashes[text.hashed], BASE) + text.words[text.hashed]
                text.hashes[text.hashed + 1] = hash % PRIME
                text.powers[text.hashed + 1] = times(text.powers[text.hashed], BASE)
                text.hashed += 1
            hash = (text.hashes[stop] + PRIME - times(text.hashes[start], text.powers[stop - start])) % PRIME
            slot = text.known + hash % SLOTS
            if slot.hash == hash and slot.size == stop - start:
                return slot.occurs
        for i in range(self.count):
            span = find(self.parts + i, text.words + start, stop - start, False, False, &longest)
            if span.start < span.stop:
                found = True
                break
        if slot:
            slot[0] = Known(hash, stop - start, found)
        return found

    cdef i64 match_stop(self, Text *text, i64 start, i64 known, i64 limit) noexcept nogil:
        """Where the longest match from `start` stops. It is known to reach `known`."""
        cdef i64 longest = known - start
        cdef int i
        if known < limit and self.occurs(text, start, known + 1):
            for i in range(self.count):
                find(self.parts + i, text.words + start, limit - start, False, False, &longest)
        return start + longest

    cdef i64 match_start(self, Text *text, i64 low, i64 known, i64 stop) noexcept nogil:
        """Where the longest match up to `stop` starts: from `low` on, and by `known` at the latest."""
        cdef i64 step = 1, middle
        while low < known:
            middle = min(low + step - 1, (low + known) >> 1)
            if self.occurs(text, middle, stop):
                known = middle
            else:
                low, step = middle + 1, 2 * step
        return known

    def passages(self, const u32[::1] words, const i64[::1] documents, i64 least):
        """The start and stop of matches of `least` words or more that cannot be made longer.

        One is left out if it lies within the two beside it, unless it is its document's longest.
        """
        cdef i64 size = words.shape[0], d, stop, limit, start, low, short, first, best, n = 0
        result = np.empty((size + 1, 2), np.int64)
        cdef i64[:, ::1] out = result
        cdef u64[::1] hashes = np.zeros(size + 1, np.uint64), powers = np.empty(size + 1, np.uint64)
        cdef Text text = Text(&words[0], &hashes[0], &powers[0], 0, <Known *>calloc(SLOTS, sizeof(Known)))
        if not text.known:
            raise MemoryError()
        powers[0] = 1
        with nogil:
            for d in range(documents.shape[0] - 1):
                low, limit, first, best = documents[d], documents[d + 1], n, n
                # No match that is yet to be listed starts before `low`, or stops before `stop`.
                stop = low + least
                while stop <= limit:
                    short = min(least, 3)
                    while self.occurs(&text, stop - short, stop):
                        if short == least:
                            break
                        short = min(least, 2 * short)
                    else:
                        low = stop - short + 1
                        stop = low + least
                        continue
                    start = self.match_start(&text, low, stop - least, stop)
                    stop = self.match_stop(&text, start, stop, limit)
                    if n > first and stop - start > out[best, 1] - out[best, 0]:
                        best = n
                    while n - 2 >= first and best != n - 1 and out[n - 2, 1] >= start:
                        best -= best == n
                        n -= 1
                    out[n, 0], out[n, 1] = start, stop
                    n, low, stop = n + 1, start + 1, stop + 1
        free(text.known)
        return result[:n]
