"""Finds the words that a misspelling may stand for, and the cost of the slips that would give it.

Words are indexed by their first letters less any two (as in SymSpell), and by their phonetic key
less any one. Whatever shares a bucket with the misspelling is measured by bit-parallel edit
distance, and the most promising few by the error model.
"""

from libc.math cimport INFINITY
from libc.string cimport memcmp, memset

from tallygram.basics._native cimport i64, keep_if_larger, prefetch, rank_key, u32, u64

import numpy as np

cdef enum:
    PREFIX = 7
    # 1 + 7 + 21 ways to drop up to two letters of a prefix.
    VARIANTS = 29
    LONGEST = 48
    # An error rule has up to so many letters on each side.
    SPAN = 3
    SHORTLIST = 16

LONGEST_WORD = LONGEST
RULE_SPAN = SPAN
# What stands before and after a word in error rules.
cdef u32 START = 2, END = 3
# The weight of a prior in the rough score that draws up the shortlist.
cdef float ROUGH = 0.65

cdef struct Word:
    const u32 *codes
    int size

cdef struct Entry:
    # A bit for each letter that the word has; the search that last met it; and the word after the
    # last that shares its prefix.
    u32 letters, stamp, group_end
    float prior

cdef struct Pattern:
    # For each letter (by its low byte), the places where it stands.
    u64[256] places
    int size


cdef inline u64 extend(u64 h, u32 code) noexcept nogil:
    return (h + code + 1) * 0x9E3779B97F4A7C15ULL


cdef int variants(Word word, int drops, u64 seed, u32 *out) noexcept nogil:
    """Hashes of the word's prefix with up to `drops` letters left out."""
    cdef int size = min(word.size, <int>PREFIX), n = 0, i, j, at
    cdef u64 h
    for i in range(-1, size if drops else 0):
        for j in range(i, size if drops > 1 and i >= 0 else i + 1):
            h = seed
            for at in range(size):
                h = extend(h, word.codes[at]) if at != i and at != j else h
            out[n] = h >> 32
            n += 1
    return n


cdef void prepare(Pattern *pattern, Word word) noexcept nogil:
    cdef int i
    memset(pattern, 0, sizeof(Pattern))
    pattern.size = word.size
    for i in range(word.size):
        pattern.places[word.codes[i] & 255] |= 1ULL << i


cdef int distance(const Pattern *pattern, Word word) noexcept nogil:
    """Insertions, deletions, replacements and swaps of neighbours (Hyyrö 2003)."""
    cdef u64 up = ~0ULL, down = 0, same = 0, before = 0, here, rises, falls
    cdef int i, total = pattern.size
    if not total:
        return word.size
    for i in range(word.size):
        here = pattern.places[word.codes[i] & 255]
        same = (~same & here) << 1 & before | ((here & up) + up ^ up) | here | down
        rises, falls = down | ~(same | up), same & up
        total += <int>(rises >> (pattern.size - 1) & 1) - <int>(falls >> (pattern.size - 1) & 1)
        rises = rises << 1 | 1
        up, down, before = falls << 1 | ~(same | rises), same & rises, here
    return total


cdef class Channel:
    """Brill and Moore's error model: the cheapest way to rewrite a word, piece by piece."""

    cdef u32[::1] keys
    cdef float[::1] costs
    cdef u32 mask
    cdef float other, cheapest

    def __cinit__(self, const u32[::1] keys, const float[::1] costs, float other):
        """`other` is the cost of a one-letter slip or a swap that has no rule."""
        cdef u32 i, at
        self.cheapest = np.min(costs, initial=other)
        self.mask, self.other = (4 << int(keys.shape[0]).bit_length()) - 1, other
        self.keys, self.costs = (
            np.zeros(self.mask + 1, np.uint32), np.zeros(self.mask + 1, np.float32)
        )
        for i in range(min(keys.shape[0], costs.shape[0])):
            at = keys[i] & self.mask
            while self.keys[at]:
                at = (at + 1) & self.mask
            self.keys[at], self.costs[at] = keys[i], costs[i]

    cdef inline float rule(self, u64 meant, u64 typed, float otherwise) noexcept nogil:
        cdef u32 key = pair_key(meant, typed), at = key & self.mask
        while self.keys[at] != key:
            if not self.keys[at]:
                return otherwise
            at = (at + 1) & self.mask
        return min(self.costs[at], otherwise)

    cdef float cost(self, Word meant, Word typed, float budget) noexcept nogil:
        """Infinity, unless it is under the budget."""
        cdef u32[LONGEST + 2] a, b
        cdef u64[LONGEST + 3][SPAN + 1] left, right
        cdef float[LONGEST + 3][LONGEST + 3] best
        cdef int n = marked(meant, a, left), m = marked(typed, b, right), i, j, p, q
        cdef int low = min(0, m - n) - 1, high = max(0, m - n) + 1
        cdef float found, otherwise
        for i in range(n + 1):
            for j in range(m + 1):
                found = budget if i or j else 0
                if i and j and low <= j - i <= high:
                    if a[i - 1] == b[j - 1]:
                        found = min(found, best[i - 1][j - 1])
                    for p in range(min(i, <int>SPAN) + 1):
                        for q in range(p == 0, min(j, <int>SPAN) + 1):
                            if best[i - p][j - q] + self.cheapest < found:
                                otherwise = INFINITY
                                if p < 2 and q < 2 or (
                                    p == q == 2 and a[i - 1] == b[j - 2] and a[i - 2] == b[j - 1]
                                ):
                                    otherwise = self.other
                                otherwise = self.rule(left[i][p], right[j][q], otherwise)
                                found = min(found, best[i - p][j - q] + otherwise)
                best[i][j] = found
        return best[n][m] if best[n][m] < budget else INFINITY


cdef int marked(Word word, u32 *codes, u64 (*hashes)[SPAN + 1]) noexcept nogil:
    """The word between its marks, and the hashes of the pieces that end at each place."""
    cdef int i, p, size = word.size + 2
    hashes[0][0] = 0
    for i in range(size):
        codes[i] = START if i == 0 else END if i == size - 1 else word.codes[i - 1]
        hashes[i + 1][0] = 0
        for p in range(1, min(i + 1, <int>SPAN) + 1):
            hashes[i + 1][p] = extend(hashes[i][p - 1], codes[i])
    return size


cdef inline u32 pair_key(u64 meant, u64 typed) noexcept nogil:
    return <u32>(((meant ^ meant >> 29) * 0xD6E8FEB86659FD93ULL + typed) >> 32) | 0x80000000U


def rule_key(str meant, str typed):
    """The key of a rule, in which U+0002 and U+0003 mark a word's start and end."""
    cdef u64 left = 0, right = 0
    cdef Py_UCS4 code
    for code in meant:
        left = extend(left, code)
    for code in typed:
        right = extend(right, code)
    return pair_key(left, right)


cdef Word copied(str text, u32 *room) noexcept:
    cdef int i, size = min(len(text), <int>LONGEST)
    for i in range(size):
        room[i] = <Py_UCS4>text[i]
    return Word(room, size)


cdef class Finder:
    """Over sorted words and their keys, as code points with a line feed after each.

    Its stamps are shared, so a search holds the GIL and makes no tuple while it reads them:
    that could start the garbage collector, which may let another thread in.
    """

    cdef const u32[::1] letters, sounds
    cdef i64[::1] letter_ends, sound_ends
    cdef const float[::1] priors
    # Bucket b lists entries[starts[b]:starts[b + 1]]: a word's number times two, plus one if the
    # entry is for its key. Otherwise it stands for all the words that follow with that prefix.
    # Above `mask` it has the rest of the hash, which tells most strangers from a bucket's own.
    cdef u32[::1] starts, entries
    cdef Entry *words
    cdef bytearray room
    cdef u32 mask, stamp

    def __cinit__(self, letters, sounds, const float[::1] priors):
        cdef i64 w, count = priors.shape[0]
        self.letters, self.sounds, self.priors = letters, sounds, priors
        self.letter_ends = np.append(-1, np.flatnonzero(letters == 10))
        self.sound_ends = np.append(-1, np.flatnonzero(sounds == 10))
        if not self.letter_ends.shape[0] == self.sound_ends.shape[0] == count + 1:
            raise ValueError("the words, their keys and their frequencies differ in number")
        self.mask = (2 << int(count).bit_length()) - 1
        self.starts = np.zeros(self.mask + 3, np.uint32)
        self.room = bytearray(sizeof(Entry) * (count + 1))
        self.words = <Entry *><char *>self.room
        for w in range(count - 1, -1, -1):
            self.words[w] = Entry(letter_set(self.word(w)), 0, <u32>(w + 1), priors[w])
            if w + 1 < count and same_prefix(self.word(w), self.word(w + 1)):
                self.words[w].group_end = self.words[w + 1].group_end
        self.deal(False)
        self.starts = np.cumsum(self.starts, dtype=np.uint32)
        self.entries = np.empty(self.starts[self.mask + 2], np.uint32)
        self.deal(True)

    cdef inline Word word(self, i64 w) noexcept:
        cdef i64 start = self.letter_ends[w] + 1
        return Word(&self.letters[start], <int>min(self.letter_ends[w + 1] - start, <i64>LONGEST))

    cdef inline Word sound(self, i64 w) noexcept:
        cdef i64 start = self.sound_ends[w] + 1
        return Word(&self.sounds[start], <int>min(self.sound_ends[w + 1] - start, <i64>LONGEST))

    cdef void deal(self, bint placing) noexcept:
        cdef u32[2 * VARIANTS] hashes
        cdef i64 w
        cdef int i, spelt, total
        cdef u32 bucket
        cdef u32 *starts = &self.starts[0]
        for w in range(self.priors.shape[0]):
            spelt = 0
            if w == 0 or self.words[w - 1].group_end != self.words[w].group_end:
                spelt = variants(self.word(w), 2, 0, hashes)
            total = spelt + sound_variants(self.sound(w), hashes + spelt)
            for i in range(total):
                prefetch(starts + (hashes[i] & self.mask))
            for i in range(total):
                bucket = (hashes[i] & self.mask) + 2 - placing
                if placing:
                    self.entries[self.starts[bucket]] = (
                        hashes[i] & ~self.mask | <u32>(2 * w + (i >= spelt))
                    )
                self.starts[bucket] += 1

    def find(self, str text, str key, Channel channel, tuple weights, float slack):
        """Up to 16 likely (word number, edits, channel score); with no `channel`, all near.

        A channel score is minus the cost of the slips, plus `weights` for the same key, for a key
        one edit off, for the same first letter, for the same first two, and for each letter that
        the word is shorter. A word whose channel score and prior together are over `slack` below
        the best may be left out.
        """
        cdef u32[LONGEST] room, key_room
        cdef u32[2 * VARIANTS] hashes
        cdef u64[SHORTLIST] heap
        cdef Word typed = copied(text, room), heard = copied(key, key_room), word
        cdef Pattern letters, sounds
        cdef float alike, near, initial, second, shorter, bonus
        alike, near, initial, second, shorter = weights
        cdef int i, edits, apart, total = variants(typed, 2, 0, hashes)
        cdef u32 at, entry, w, stop, bucket
        cdef u32 odd, used = letter_set(typed)
        cdef float score, cost, top = -INFINITY
        cdef list found = [], near_by = []
        if not typed.size:
            return found
        total += sound_variants(heard, hashes + total)
        prepare(&letters, typed)
        prepare(&sounds, heard)
        memset(heap, 0, sizeof(heap))
        self.stamp += 1
        for i in range(total):
            prefetch(&self.entries[0] + self.starts[hashes[i] & self.mask])
        for i in range(total):
            bucket = hashes[i] & self.mask
            for at in range(self.starts[bucket], self.starts[bucket + 1]):
                entry = self.entries[at] ^ hashes[i] & ~self.mask
                prefetch(self.words + (entry >> 1 if entry <= self.mask else 0))
        for i in range(total):
            bucket = hashes[i] & self.mask
            for at in range(self.starts[bucket], self.starts[bucket + 1]):
                entry = self.entries[at] ^ hashes[i] & ~self.mask
                if entry > self.mask:
                    continue
                stop = (entry >> 1) + 1 if entry & 1 else self.words[entry >> 1].group_end
                for w in range(entry >> 1, stop):
                    odd = self.words[w].letters ^ used
                    if self.words[w].stamp == self.stamp or more_than(odd, 4):
                        continue
                    self.words[w].stamp = self.stamp
                    # Each edit brings or takes at most two letters of the set.
                    edits = 1 + more_than(odd, 2)
                    if rank_key(3 + ROUGH * self.words[w].prior - 2 * edits, w) < heap[0]:
                        continue
                    word = self.word(w)
                    edits = distance(&letters, word) if abs(word.size - typed.size) <= 4 else 99
                    if channel is None:
                        if edits <= 3:
                            near_by.append(4LL * w + edits)
                    elif edits <= 5 and (
                        rank_key(3 + ROUGH * self.priors[w] - 2 * edits, w) > heap[0]
                    ):
                        apart = distance(&sounds, self.sound(w)) if heard.size else 2
                        if edits + min(apart, 2) <= 5:
                            bonus = 2 * (apart == 0) + (apart == 1) + (word.codes[0] == room[0])
                            bonus += ROUGH * self.priors[w] - 2 * edits
                            keep_if_larger(heap, SHORTLIST, rank_key(bonus, w))
        if channel is None:
            return [(packed >> 2, packed & 3, 0) for packed in near_by]
        for ranked in sorted([heap[i] for i in range(SHORTLIST) if heap[i]], reverse=True):
            w = ~<u32><u64>ranked
            word, apart = self.word(w), distance(&sounds, self.sound(w)) if heard.size else 2
            bonus = alike * (apart == 0) + near * (apart == 1)
            bonus += shorter * max(0, typed.size - word.size)
            if word.codes[0] == room[0]:
                bonus += initial + second * (
                    min(typed.size, word.size) > 1 and word.codes[1] == room[1]
                )
            score = bonus + self.priors[w]
            cost = channel.cost(word, typed, score - top + slack)
            if cost < INFINITY:
                found.append((w, distance(&letters, word), bonus - cost))
                # The word itself, if it is listed, does not crowd the others out.
                top = max(top, score - cost) if cost else top
        return found


cdef inline u32 letter_set(Word word) noexcept nogil:
    cdef u32 bits = 0
    cdef int i
    for i in range(word.size):
        bits |= 1U << (word.codes[i] & 31)
    return bits


cdef inline bint more_than(u32 bits, int count) noexcept nogil:
    cdef int i
    for i in range(count):
        bits &= bits - 1
    return bits != 0


cdef inline bint same_prefix(Word a, Word b) noexcept nogil:
    return a.size >= PREFIX and b.size >= PREFIX and memcmp(a.codes, b.codes, 4 * PREFIX) == 0


cdef inline int sound_variants(Word key, u32 *out) noexcept nogil:
    """A short key less a letter would match too much."""
    return variants(key, key.size > 4, 1ULL << 40, out) if key.size else 0
