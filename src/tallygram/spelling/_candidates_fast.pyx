"""Finds the candidate corrections of a misspelling, and scores them with the error model.

A word is indexed by its prefix with up to two letters deleted (as in SymSpell), and by its phonetic
key with up to one deleted. Every word that shares a bucket with the misspelling is measured by
bit-parallel edit distance, and the most promising few are then scored with the error model.
"""

from libc.math cimport INFINITY
from libc.string cimport memcmp, memset

from tallygram.basics._native cimport i64, keep_if_larger, prefetch, rank_key, u32, u64

import numpy as np

cdef enum:
    PREFIX = 7
    # There are 1 + 7 + 21 ways to delete up to two letters of a prefix.
    VARIANTS = 29
    LONGEST = 48
    # An error rule has at most this many letters on each side.
    SPAN = 3
    SHORTLIST = 16

LONGEST_WORD = LONGEST
RULE_SPAN = SPAN
# These codes mark the start and the end of a word in error rules.
cdef u32 START = 2, END = 3
# This is the weight of a word's prior in the rough score that selects the shortlist.
cdef float PRIOR_WEIGHT = 0.65

cdef struct Word:
    const u32 *codes
    int size

cdef struct Entry:
    # `letters` is the word's `letter_set`. `stamp` identifies the last search that visited the
    # word. `group_end` is one past the number of the last word that has the same prefix.
    u32 letters, stamp, group_end
    float prior

cdef struct Pattern:
    # For each letter, indexed by its low byte, this is a bit mask of its positions in the word.
    u64[256] places
    int size


cdef inline u64 extend_hash(u64 h, u32 code) noexcept nogil:
    """Return the hash `h` of a string, updated for one more letter."""
    return (h + code + 1) * 0x9E3779B97F4A7C15ULL


cdef int hash_deletions(Word word, int deletions, u64 seed, u32 *out) noexcept nogil:
    """Write to `out` the hashes of the word's prefix with up to `deletions` letters deleted.

    Return the number of hashes.
    """
    cdef int size = min(word.size, <int>PREFIX), n = 0, i, j, at
    cdef u64 h
    for i in range(-1, size if deletions else 0):
        for j in range(i, size if deletions > 1 and i >= 0 else i + 1):
            h = seed
            for at in range(size):
                h = extend_hash(h, word.codes[at]) if at != i and at != j else h
            out[n] = h >> 32
            n += 1
    return n


cdef void fill_pattern(Pattern *pattern, Word word) noexcept nogil:
    """Fill `pattern` with the word's bit masks, which `edit_distance` needs."""
    cdef int i
    memset(pattern, 0, sizeof(Pattern))
    pattern.size = word.size
    for i in range(word.size):
        pattern.places[word.codes[i] & 255] |= 1ULL << i


cdef int edit_distance(const Pattern *pattern, Word word) noexcept nogil:
    """Return the edit distance between the pattern's word and `word` (Hyyrö 2003).

    An edit is an insertion, a deletion, a substitution or a swap of adjacent letters.
    """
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
    """Brill and Moore's error model, as a hash table of the costs of substring rewrite rules."""

    cdef u32[::1] keys
    cdef float[::1] costs
    cdef u32 mask
    cdef float default_cost, cheapest

    def __cinit__(self, const u32[::1] keys, const float[::1] costs, float default_cost):
        """Store the rules. `default_cost` is the cost of a single edit that has no rule."""
        cdef u32 i, at
        self.cheapest = np.min(costs, initial=default_cost)
        self.mask, self.default_cost = (4 << int(keys.shape[0]).bit_length()) - 1, default_cost
        self.keys, self.costs = (
            np.zeros(self.mask + 1, np.uint32), np.zeros(self.mask + 1, np.float32)
        )
        for i in range(min(keys.shape[0], costs.shape[0])):
            at = keys[i] & self.mask
            while self.keys[at]:
                at = (at + 1) & self.mask
            self.keys[at], self.costs[at] = keys[i], costs[i]

    cdef inline float rule_cost(self, u64 meant, u64 typed, float otherwise) noexcept nogil:
        """Return the cost of the rule for two substring hashes, but at most `otherwise`."""
        cdef u32 key = pair_key(meant, typed), at = key & self.mask
        while self.keys[at] != key:
            if not self.keys[at]:
                return otherwise
            at = (at + 1) & self.mask
        return min(self.costs[at], otherwise)

    cdef float cost(self, Word meant, Word typed, float budget) noexcept nogil:
        """Return the least cost of typing `meant` as `typed`, or infinity if not under `budget`."""
        cdef u32[LONGEST + 2] a, b
        cdef u64[LONGEST + 3][SPAN + 1] left, right
        cdef float[LONGEST + 3][LONGEST + 3] best
        cdef int n = mark_and_hash(meant, a, left), m = mark_and_hash(typed, b, right), i, j, p, q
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
                                    otherwise = self.default_cost
                                otherwise = self.rule_cost(left[i][p], right[j][q], otherwise)
                                found = min(found, best[i - p][j - q] + otherwise)
                best[i][j] = found
        return best[n][m] if best[n][m] < budget else INFINITY


cdef int mark_and_hash(Word word, u32 *codes, u64 (*hashes)[SPAN + 1]) noexcept nogil:
    """Write the word to `codes` between start and end markers, and return that length.

    `hashes[i][p]` is set to the hash of the p codes that end just before position i.
    """
    cdef int i, p, size = word.size + 2
    hashes[0][0] = 0
    for i in range(size):
        codes[i] = START if i == 0 else END if i == size - 1 else word.codes[i - 1]
        hashes[i + 1][0] = 0
        for p in range(1, min(i + 1, <int>SPAN) + 1):
            hashes[i + 1][p] = extend_hash(hashes[i][p - 1], codes[i])
    return size


cdef inline u32 pair_key(u64 meant, u64 typed) noexcept nogil:
    """Combine the hashes of a rule's two sides into its key, which is never 0."""
    return <u32>(((meant ^ meant >> 29) * 0xD6E8FEB86659FD93ULL + typed) >> 32) | 0x80000000U


def rule_key(str meant, str typed):
    """Return the key of a rule, in which U+0002 and U+0003 mark a word's start and end."""
    cdef u64 left = 0, right = 0
    cdef Py_UCS4 code
    for code in meant:
        left = extend_hash(left, code)
    for code in typed:
        right = extend_hash(right, code)
    return pair_key(left, right)


cdef Word copy_word(str text, u32 *buffer) noexcept:
    """Copy up to LONGEST code points of the text to `buffer`, and return them as a `Word`."""
    cdef int i, size = min(len(text), <int>LONGEST)
    for i in range(size):
        buffer[i] = <Py_UCS4>text[i]
    return Word(buffer, size)


cdef class Finder:
    """An index of a lexicon that finds the words that are spelled or sound like a given one.

    It is built from the sorted words and their phonetic keys, as code points with a line feed after
    each. All searches share the entries' stamps. A search therefore holds the GIL, and creates no
    tuple while it reads them: that could start the garbage collector, which may switch threads.
    """

    cdef const u32[::1] letters, sounds
    cdef i64[::1] letter_ends, sound_ends
    cdef const float[::1] priors
    # Bucket b lists entries[starts[b]:starts[b + 1]]. An entry is twice a word's number, plus one
    # if it is for the word's phonetic key. Otherwise the entry stands for that word and all the
    # following words with the same prefix. The bits above `mask` hold the rest of the hash, which
    # rules out most of the entries that merely collide in the bucket.
    cdef u32[::1] starts, entries
    cdef Entry *words
    cdef bytearray storage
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
        self.storage = bytearray(sizeof(Entry) * (count + 1))
        self.words = <Entry *><char *>self.storage
        for w in range(count - 1, -1, -1):
            self.words[w] = Entry(letter_set(self.word(w)), 0, <u32>(w + 1), priors[w])
            if w + 1 < count and has_same_prefix(self.word(w), self.word(w + 1)):
                self.words[w].group_end = self.words[w + 1].group_end
        self.fill_buckets(False)
        self.starts = np.cumsum(self.starts, dtype=np.uint32)
        self.entries = np.empty(self.starts[self.mask + 2], np.uint32)
        self.fill_buckets(True)

    cdef inline Word word(self, i64 w) noexcept:
        cdef i64 start = self.letter_ends[w] + 1
        return Word(&self.letters[start], <int>min(self.letter_ends[w + 1] - start, <i64>LONGEST))

    cdef inline Word sound(self, i64 w) noexcept:
        """Return the phonetic key of word number `w`."""
        cdef i64 start = self.sound_ends[w] + 1
        return Word(&self.sounds[start], <int>min(self.sound_ends[w + 1] - start, <i64>LONGEST))

    cdef void fill_buckets(self, bint placing) noexcept:
        """Run one pass of the bucket sort: count the entries, or with `placing` store them."""
        cdef u32[2 * VARIANTS] hashes
        cdef i64 w
        cdef int i, n_spelling, total
        cdef u32 bucket
        cdef u32 *starts = &self.starts[0]
        for w in range(self.priors.shape[0]):
            n_spelling = 0
            if w == 0 or self.words[w - 1].group_end != self.words[w].group_end:
                n_spelling = hash_deletions(self.word(w), 2, 0, hashes)
            total = n_spelling + hash_key_deletions(self.sound(w), hashes + n_spelling)
            for i in range(total):
                prefetch(starts + (hashes[i] & self.mask))
            for i in range(total):
                bucket = (hashes[i] & self.mask) + 2 - placing
                if placing:
                    self.entries[self.starts[bucket]] = (
                        hashes[i] & ~self.mask | <u32>(2 * w + (i >= n_spelling))
                    )
                self.starts[bucket] += 1

    def find(self, str text, str key, Channel channel, tuple weights, float slack):
        """Return up to 16 candidates, each as (word number, edit distance, channel score).

        `key` is the phonetic key of `text`. A channel score is minus the error model's cost, plus
        the `weights` for the same key, for a key one edit away, for the same first letter, for the
        same first two, and for each letter by which the word is shorter. A word may be left out if
        its channel score plus its prior is more than `slack` below the best.

        With no `channel`, return every word found within three edits, with a score of 0.
        """
        cdef u32[LONGEST] codes, key_codes
        cdef u32[2 * VARIANTS] hashes
        cdef u64[SHORTLIST] heap
        cdef Word typed = copy_word(text, codes), typed_key = copy_word(key, key_codes), word
        cdef Pattern letters, sounds
        cdef float alike, near, initial, second, shorter, bonus
        alike, near, initial, second, shorter = weights
        cdef int i, edits, key_edits, total = hash_deletions(typed, 2, 0, hashes)
        cdef u32 at, entry, w, stop, bucket
        cdef u32 differing, used = letter_set(typed)
        cdef float score, cost, top = -INFINITY
        cdef list found = [], near_by = []
        if not typed.size:
            return found
        total += hash_key_deletions(typed_key, hashes + total)
        fill_pattern(&letters, typed)
        fill_pattern(&sounds, typed_key)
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
                    differing = self.words[w].letters ^ used
                    if self.words[w].stamp == self.stamp or has_more_bits(differing, 4):
                        continue
                    self.words[w].stamp = self.stamp
                    # An edit changes at most two bits of the letter set, which bounds the distance
                    # from below.
                    edits = 1 + has_more_bits(differing, 2)
                    if rank_key(3 + PRIOR_WEIGHT * self.words[w].prior - 2 * edits, w) < heap[0]:
                        continue
                    word = self.word(w)
                    edits = (
                        edit_distance(&letters, word) if abs(word.size - typed.size) <= 4 else 99
                    )
                    if channel is None:
                        if edits <= 3:
                            near_by.append(4LL * w + edits)
                    elif edits <= 5 and (
                        rank_key(3 + PRIOR_WEIGHT * self.priors[w] - 2 * edits, w) > heap[0]
                    ):
                        key_edits = edit_distance(&sounds, self.sound(w)) if typed_key.size else 2
                        if edits + min(key_edits, 2) <= 5:
                            bonus = (
                                2 * (key_edits == 0)
                                + (key_edits == 1)
                                + (word.codes[0] == codes[0])
                            )
                            bonus += PRIOR_WEIGHT * self.priors[w] - 2 * edits
                            keep_if_larger(heap, SHORTLIST, rank_key(bonus, w))
        if channel is None:
            return [(packed >> 2, packed & 3, 0) for packed in near_by]
        for ranked in sorted([heap[i] for i in range(SHORTLIST) if heap[i]], reverse=True):
            w = ~<u32><u64>ranked
            word = self.word(w)
            key_edits = edit_distance(&sounds, self.sound(w)) if typed_key.size else 2
            bonus = alike * (key_edits == 0) + near * (key_edits == 1)
            bonus += shorter * max(0, typed.size - word.size)
            if word.codes[0] == codes[0]:
                bonus += initial + second * (
                    min(typed.size, word.size) > 1 and word.codes[1] == codes[1]
                )
            score = bonus + self.priors[w]
            cost = channel.cost(word, typed, score - top + slack)
            if cost < INFINITY:
                found.append((w, edit_distance(&letters, word), bonus - cost))
                # If the typed word is itself listed, it must not prune the other candidates.
                top = max(top, score - cost) if cost else top
        return found


cdef inline u32 letter_set(Word word) noexcept nogil:
    """Return a bit mask of the word's letters, with each code point taken modulo 32."""
    cdef u32 bits = 0
    cdef int i
    for i in range(word.size):
        bits |= 1U << (word.codes[i] & 31)
    return bits


cdef inline bint has_more_bits(u32 bits, int count) noexcept nogil:
    """Return whether more than `count` bits are set."""
    cdef int i
    for i in range(count):
        bits &= bits - 1
    return bits != 0


cdef inline bint has_same_prefix(Word a, Word b) noexcept nogil:
    return a.size >= PREFIX and b.size >= PREFIX and memcmp(a.codes, b.codes, 4 * PREFIX) == 0


cdef inline int hash_key_deletions(Word key, u32 *out) noexcept nogil:
    """Write to `out` the hashes under which a phonetic key is indexed, and return their number.

    A short key gets no deletions, since they would match too many words.
    """
    return hash_deletions(key, key.size > 4, 1ULL << 40, out) if key.size else 0
