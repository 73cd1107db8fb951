"""Searches suffix arrays. They may come from a damaged file, so what is read from them is clamped.

A token's *symbol* is twice its word id, plus one unless it ends its document. So the occurrences of
a phrase are one range of a segment's array, and no match runs into the next document. A suffix's
*rank* is its index in that array, and its word at *depth* d is the one d tokens after its start.
"""

from libc.stdlib cimport calloc, free

from tallygram.basics._native cimport i64, prefetch, u32, u64

import numpy as np

cdef enum:
    # Whether a span of over `LONG_SPAN` words occurs is cached by its hash, in `CACHE_SLOTS` slots.
    LONG_SPAN = 64
    CACHE_SLOTS = 1 << 14

cdef u64 PRIME = (1ULL << 61) - 1
cdef u64 BASE = 0x0B7E151628AED2A7ULL

cdef struct SegmentView:
    const u32 *tokens
    const u32 *words
    const u32 *order
    const u32 *buckets
    i64 size, n_token_forms, n_buckets
    u32 first_token_form, first_final_form

cdef struct Range:
    i64 start, stop

cdef struct CacheEntry:
    u64 hash
    i64 size
    bint occurs

cdef struct QueryText:
    const u32 *words
    # The hash of each prefix and the powers of BASE have been computed as far as `hashed`.
    u64 *hashes
    u64 *powers
    i64 hashed
    CacheEntry *known


cdef inline u64 symbol_at(const SegmentView *segment, i64 token) noexcept nogil:
    """Return a token's symbol. A token past the segment's end is read as its last token."""
    cdef u32 token_form = segment.tokens[min(token, segment.size - 1)] - segment.first_token_form
    cdef bint continues = (token_form < segment.first_final_form) & (token + 1 < segment.size)
    return 2ULL * segment.words[min(token_form, segment.n_token_forms - 1)] + continues


cdef inline int compare_suffix(
    const SegmentView *segment, i64 rank, const u32 *words, i64 size, bint must_continue,
    i64 *shared,
) noexcept nogil:
    """Return -1, 0 or 1 as the suffix at `rank` sorts before, starts with or follows a phrase.

    `shared` holds the number of words known to match, and is updated. With `must_continue`, an
    occurrence that ends its document does not count.
    """
    cdef i64 at = shared[0], token = segment.order[rank]
    cdef u64 symbol
    while at < size:
        symbol = symbol_at(segment, token + at)
        if symbol >> 1 != words[at]:
            shared[0] = at
            return -1 if symbol >> 1 < words[at] else 1
        if not symbol & 1 and (at + 1 < size or must_continue):
            shared[0] = at
            return -1
        at += 1
    shared[0] = size
    return 0


cdef inline Range bucket_of(const SegmentView *segment, u32 word) noexcept nogil:
    """Return the ranks of the suffixes that start with a word; all, if there are no buckets."""
    if not segment.n_buckets:
        return Range(0, segment.size)
    if word >= segment.n_buckets:
        return Range(0, 0)
    return Range(
        min(segment.buckets[word], segment.size), min(segment.buckets[word + 1], segment.size)
    )


cdef Range find_range(
    const SegmentView *segment, const u32 *words, i64 size, bint must_continue, bint find_all,
    i64 *longest,
) noexcept nogil:
    """Return the ranks of the suffixes that start with a phrase, by binary search.

    Unless `find_all` is set, the search may stop at the first one found. `longest` is raised to the
    most words that any suffix shares with the phrase.
    """
    cdef Range span = bucket_of(segment, words[0]), side
    cdef i64 middle, shared, below = 0, above = 0, hit = -1, known
    cdef int sign, turn
    if size == 1 and segment.n_buckets and not must_continue and span.start < span.stop:
        longest[0] = max(longest[0], 1)
        return span
    while span.start < span.stop and hit < 0:
        middle, shared = (span.start + span.stop) >> 1, min(below, above)
        prefetch(segment.order + ((span.start + middle) >> 1))
        prefetch(segment.order + ((middle + span.stop) >> 1))
        sign = compare_suffix(segment, middle, words, size, must_continue, &shared)
        known = shared < size and (
            symbol_at(segment, segment.order[middle] + shared) >> 1 == words[shared]
        )
        longest[0] = max(longest[0], shared + known)
        if sign < 0:
            span.start, below = middle + 1, shared
        elif sign > 0:
            span.stop, above = middle, shared
        else:
            hit = middle
    if hit < 0 or not find_all:
        return Range(hit, hit + (hit >= 0))
    for turn in range(2):
        side, known = (
            (Range(hit + 1, span.stop), above) if turn else (Range(span.start, hit), below)
        )
        while side.start < side.stop:
            middle, shared = (side.start + side.stop) >> 1, known
            sign = compare_suffix(segment, middle, words, size, must_continue, &shared)
            known = shared if sign else known
            if (sign == 0) == turn:
                side.start = middle + 1
            else:
                side.stop = middle
        span = Range(span.start, side.start) if turn else Range(side.start, span.stop)
    return span


cdef inline u32 word_at(const SegmentView *segment, i64 rank, i64 depth) noexcept nogil:
    """Return the word id at this depth of the suffix with this rank."""
    return <u32>(symbol_at(segment, segment.order[rank] + depth) >> 1)


cdef inline i64 find_lower_bound(
    const SegmentView *segment, i64 low, i64 high, i64 depth, u64 word
) noexcept nogil:
    """Return the first rank from `low` to `high` whose word at `depth` is at least `word`."""
    cdef i64 middle
    while low < high:
        middle = (low + high) >> 1
        if word_at(segment, middle, depth) < word:
            low = middle + 1
        else:
            high = middle
    return low


cdef inline u64 multiply_mod(u64 a, u64 b) noexcept nogil:
    """Return the product of two numbers modulo PRIME, without overflow."""
    cdef u64 middle = (a >> 31) * (b & 0x7FFFFFFF) + (a & 0x7FFFFFFF) * (b >> 31)
    cdef u64 total = 2 * (a >> 31) * (b >> 31) + (middle >> 30) + ((middle & 0x3FFFFFFF) << 31)
    total += (a & 0x7FFFFFFF) * (b & 0x7FFFFFFF)
    return ((total >> 61) + (total & PRIME)) % PRIME


# An interval of consecutive suffixes has the index of its first, that suffix's word, and the word
# of the suffix after its last.
cdef struct Interval:
    u32 first
    u32 left
    u32 right

INTERVAL = np.dtype([("first", "u4"), ("left", "u4"), ("right", "u4")])


cdef Interval *find_run_ends(
    const SegmentView *segment, i64 start, i64 size, i64 stride, i64 depth, Interval *intervals,
    Interval *halves, i64 *found,
) noexcept nogil:
    """Find the last suffix of each run that has the same word at `depth`.

    It samples `size` suffixes, `stride` apart. Intervals whose ends differ are halved, all in step
    so that their cache misses overlap. They never outnumber the suffixes, as each starts at a
    different one. The result is one of the two buffers, `intervals` or `halves`, and its length is
    written to `found`.
    """
    cdef i64 i, n, middle, width = 1, count = size > 0
    cdef const u32 *order = segment.order + start
    cdef u32 word
    cdef Interval interval
    while width < size:
        width *= 2
    if size:
        intervals[0] = Interval(0, word_at(segment, start, depth), 0xFFFFFFFFU)
    while width > 1:
        width, n = width // 2, 0
        for i in range(count):
            prefetch(
                order + min(intervals[min(i + 24, count - 1)].first + width, size - 1) * stride
            )
            middle = min(intervals[min(i + 12, count - 1)].first + width, size - 1)
            prefetch(segment.tokens + order[middle * stride] + depth)
            interval = intervals[i]
            middle = interval.first + width
            word = (
                word_at(segment, start + middle * stride, depth) if middle < size
                else interval.right
            )
            halves[n] = Interval(interval.first, interval.left, word)
            n += interval.left != word
            halves[n] = Interval(<u32>middle, word, interval.right)
            n += word != interval.right
        intervals, halves, count = halves, intervals, n
    found[0] = count
    return intervals


cdef class Suffixes:
    """The suffix arrays of all the segments. A phrase is one word id or more."""

    cdef SegmentView *views
    cdef int count
    cdef object arrays

    def __cinit__(self, list segments):
        cdef const u32[::1] tokens, words, order, buckets
        self.arrays = segments
        self.views = <SegmentView *>calloc(len(segments) + 1, sizeof(SegmentView))
        if not self.views:
            raise MemoryError()
        for tokens, words, order, buckets, first_token_form, first_final_form in segments:
            if order.shape[0] != tokens.shape[0] or (tokens.shape[0] and not words.shape[0]):
                raise ValueError("a suffix array and its text differ in size")
            self.views[self.count] = SegmentView(
                &tokens[0], &words[0], &order[0], &buckets[0], tokens.shape[0], words.shape[0],
                max(buckets.shape[0] - 1, 0), first_token_form, first_final_form,
            )
            self.count += 1

    def __dealloc__(self):
        free(self.views)

    cdef i64 count_phrase(self, const u32 *words, i64 size, bint must_continue) noexcept nogil:
        """Return how often a phrase occurs in all the segments."""
        cdef i64 total = 0, longest = 0
        cdef Range span
        cdef int i
        for i in range(self.count):
            span = find_range(self.views + i, words, size, must_continue, True, &longest)
            total += max(span.stop - span.start, 0)
        return total

    def occurrences(self, bytes phrase, bint must_continue=False):
        """Return how often a phrase occurs, given the bytes of its word ids.

        With `must_continue`, an occurrence that ends its document does not count.
        """
        return self.count_phrase(<const u32 *><const char *>phrase, len(phrase) // 4, must_continue)

    def ranges(self, const u32[::1] phrase, bint must_continue):
        """Return each segment's (start, stop) ranks of the suffixes that start with a phrase."""
        cdef Range span
        cdef i64 longest = 0
        found = []
        for i in range(self.count):
            span = Range(0, self.views[i].size)
            if phrase.shape[0]:
                span = find_range(
                    self.views + <int>i, &phrase[0], phrase.shape[0], must_continue, True, &longest
                )
            found.append((max(span.start, 0), max(span.stop, span.start, 0)))
        return found

    def find_longest_suffix(self, const u32[::1] context):
        """Return the length of the context's longest suffix that occurs with a word after it."""
        cdef i64 size = context.shape[0], low = 0, high = 1, middle
        while high <= size and self.count_phrase(&context[size - high], high, True):
            low, high = high, 2 * high
        high = min(high, size + 1)
        while high - low > 1:
            middle = (low + high) >> 1
            if self.count_phrase(&context[size - middle], middle, True):
                low = middle
            else:
                high = middle
        return low

    def following(self, int number, i64 start, i64 stop, i64 depth, i64 stride):
        """Return the words at `depth` in a range of ranks of segment `number`, and their counts.

        Only every `stride`-th suffix is sampled. If `stride` is over 1, a word is listed only if
        two samples have it, which is certain if its count is at least twice `stride`.
        """
        cdef const SegmentView *segment = self.views + number
        cdef i64 i, n = 0, size = (stop - start + stride - 1) // stride, low, high, runs
        cdef Interval[:, ::1] intervals = np.empty((2, size + 1), INTERVAL)
        cdef Interval *changes
        result = np.empty((2, size), np.uint32)
        cdef u32[:, ::1] out = result
        cdef u32 word
        with nogil:
            changes = find_run_ends(
                segment, start, size, stride, depth, &intervals[0, 0], &intervals[1, 0], &runs
            )
            for i in range(runs):
                low, high = changes[i - 1].first + 1 if i else 0, changes[i].first
                if stride == 1 or high > low:
                    word = changes[i].left
                    low, high = start + low * stride, start + high * stride + 1
                    low = find_lower_bound(segment, max(low - stride + 1, start), low, depth, word)
                    high = find_lower_bound(
                        segment, high, min(high + stride - 1, stop), depth, word + 1ULL
                    )
                    out[0, n], out[1, n] = word, <u32>(high - low)
                    n += 1
        return result[0, :n], result[1, :n]

    cdef bint occurs(self, QueryText *text, i64 start, i64 stop) noexcept nogil:
        """Return whether the words `start` to `stop` of the text occur in any segment."""
        cdef CacheEntry *slot = NULL
        cdef u64 hash = 0
        cdef i64 longest = 0
        cdef bint found = False
        cdef Range span
        cdef int i
        if stop - start > LONG_SPAN:
            while text.hashed < stop:
                hash = multiply_mod(text.hashes[text.hashed], BASE) + text.words[text.hashed]
                text.hashes[text.hashed + 1] = hash % PRIME
                text.powers[text.hashed + 1] = multiply_mod(text.powers[text.hashed], BASE)
                text.hashed += 1
            hash = (
                text.hashes[stop] + PRIME
                - multiply_mod(text.hashes[start], text.powers[stop - start])
            ) % PRIME
            slot = text.known + hash % CACHE_SLOTS
            if slot.hash == hash and slot.size == stop - start:
                return slot.occurs
        for i in range(self.count):
            span = find_range(
                self.views + i, text.words + start, stop - start, False, False, &longest
            )
            if span.start < span.stop:
                found = True
                break
        if slot:
            slot[0] = CacheEntry(hash, stop - start, found)
        return found

    cdef i64 find_match_stop(self, QueryText *text, i64 start, i64 known, i64 limit) noexcept nogil:
        """Return the end of the longest match from `start`, between `known` and `limit`."""
        cdef i64 longest = known - start
        cdef int i
        if known < limit and self.occurs(text, start, known + 1):
            for i in range(self.count):
                find_range(
                    self.views + i, text.words + start, limit - start, False, False, &longest
                )
        return start + longest

    cdef i64 find_match_start(self, QueryText *text, i64 low, i64 known, i64 stop) noexcept nogil:
        """Return the start of the longest match up to `stop`, between `low` and `known`."""
        cdef i64 step = 1, middle
        while low < known:
            middle = min(low + step - 1, (low + known) >> 1)
            if self.occurs(text, middle, stop):
                known = middle
            else:
                low, step = middle + 1, 2 * step
        return known

    def passages(self, const u32[::1] words, const i64[::1] documents, i64 min_length):
        """Return the (start, stop) of each maximal match of at least `min_length` of these words.

        `documents` has the offsets of the documents in `words`. A match that its two neighbours
        cover is left out, unless it is its document's longest.
        """
        cdef i64 size = words.shape[0], d, stop, limit, start, low, short, first, best, n = 0
        result = np.empty((size + 1, 2), np.int64)
        cdef i64[:, ::1] out = result
        cdef u64[::1] hashes = np.zeros(size + 1, np.uint64), powers = np.empty(size + 1, np.uint64)
        cdef QueryText text = QueryText(
            &words[0], &hashes[0], &powers[0], 0,
            <CacheEntry *>calloc(CACHE_SLOTS, sizeof(CacheEntry))
        )
        if not text.known:
            raise MemoryError()
        powers[0] = 1
        with nogil:
            for d in range(documents.shape[0] - 1):
                low, limit, first, best = documents[d], documents[d + 1], n, n
                # No match that is yet to be listed starts before `low`, or stops before `stop`.
                stop = low + min_length
                while stop <= limit:
                    short = min(min_length, 3)
                    while self.occurs(&text, stop - short, stop):
                        if short == min_length:
                            break
                        short = min(min_length, 2 * short)
                    else:
                        low = stop - short + 1
                        stop = low + min_length
                        continue
                    start = self.find_match_start(&text, low, stop - min_length, stop)
                    stop = self.find_match_stop(&text, start, stop, limit)
                    if n > first and stop - start > out[best, 1] - out[best, 0]:
                        best = n
                    while n - 2 >= first and best != n - 1 and out[n - 2, 1] >= start:
                        best -= best == n
                        n -= 1
                    out[n, 0], out[n, 1] = start, stop
                    n, low, stop = n + 1, start + 1, stop + 1
        free(text.known)
        return result[:n]
