"""The hashing, partitioning and sorting loops of `_trie_builder.py`.

An entry is four 32-bit numbers: context node, last word, log10 probability and backoff weight. In the
highest order, it has only the first three.
"""

from libc.string cimport memcpy, memset

from tallygram.basics._native cimport i64, prefetch, u8, u32, u64
from tallygram.corpus.vocabulary._intern cimport key_of

cdef enum:
    PREFETCH_DISTANCE = 32
    BATCH = 256
    DIGIT_BITS = 12

cdef u32 MISSING = 0xFFFFFFFFU

cdef packed struct Slot:
    # The key is 0 if the slot is free.
    u64 key
    u32 node


cdef inline u64 extend_key(u64 key, u64 word_key) noexcept nogil:
    """Return the hash of a sequence of words with one more word appended. It is never 0."""
    key = (key ^ key >> 29) * 0xBF58476D1CE4E5B9ULL + word_key
    return (key ^ key >> 32) * 0x94D049BB133111EBULL | 1


def hash_words(const u8[::1] data, const u32[::1] spans, u64[::1] out):
    """Fill `out` with the hash of each word, given its start and stop in `data`."""
    cdef i64 i
    cdef const u8 *p = &data[0]
    with nogil:
        for i in range(out.shape[0]):
            out[i] = key_of(
                p + spans[2 * i], spans[2 * i + 1] - spans[2 * i], p + data.shape[0]
            ).hash


def hash_contexts(const u64[:, ::1] words, u64[::1] out):
    """Fill `out` with the hash of each n-gram's context, given rows of word hashes."""
    cdef i64 i, j
    cdef u64 key
    with nogil:
        for i in range(words.shape[0]):
            key = 1
            for j in range(words.shape[1] - 1):
                key = extend_key(key, words[i, j])
            out[i] = key


def hash_ngrams(
    const u64[::1] contexts, const u32[::1] parents, const u32[::1] words,
    const u64[::1] word_hashes, u64[::1] out,
):
    """Fill `out` with each n-gram's hash, from the hashes of its context and its last word."""
    cdef i64 i
    with nogil:
        for i in range(out.shape[0]):
            prefetch(&word_hashes[words[min(i + PREFETCH_DISTANCE, out.shape[0] - 1)]])
            out[i] = extend_key(contexts[parents[i]], word_hashes[words[i]])


cdef inline Slot *home_of(Slot *slots, u64 size, u64 key) noexcept nogil:
    """Return the slot at which the linear probing for a key starts."""
    return slots + ((key >> 32) * size >> 32)


cdef inline Slot *slot_of(Slot *slots, u64 size, u64 key) noexcept nogil:
    """Return the slot that holds the key, or else the free slot where it belongs."""
    cdef Slot *slot = home_of(slots, size, key)
    while slot.key != key and slot.key:
        slot = slot + 1 if slot + 1 < slots + size else slots
    return slot


def insert_keys(const u64[::1] keys, u32[:, ::1] table, u64 low, u64 high):
    """Insert the keys whose home slots are from `low` up to `high`, with their indices as values.

    Threads can thus fill separate ranges of one table. A key that occurs twice gets MISSING. Return
    the indices of the keys that found no free slot before `high`, which the caller must insert
    afterwards with `insert_key`.
    """
    cdef Slot *slots = <Slot *>&table[0, 0]
    cdef Slot *slot
    cdef u32[BATCH + 1] chosen
    cdef i64 i, first = 0, n = keys.shape[0]
    cdef int count
    overflowed = []
    with nogil:
        while first < n:
            count = 0
            for i in range(first, min(n, first + BATCH)):
                chosen[count] = <u32>i
                count += <u64>(home_of(slots, table.shape[0], keys[i]) - slots) - low < high - low
            for i in range(count):
                prefetch(home_of(slots, table.shape[0], keys[chosen[i]]))
                prefetch(home_of(slots, table.shape[0], keys[chosen[i]]) + 3)
            for i in range(count):
                slot = home_of(slots, table.shape[0], keys[chosen[i]])
                while slot < slots + high and slot.key != keys[chosen[i]] and slot.key:
                    slot += 1
                if slot < slots + high:
                    fill_slot(slot, keys[chosen[i]], chosen[i])
                else:
                    with gil:
                        overflowed.append(chosen[i])
            first += BATCH
    return overflowed


def insert_key(u64 key, u32 index, u32[:, ::1] table):
    """Insert one key with this index as its value, probing the whole table if necessary."""
    fill_slot(slot_of(<Slot *>&table[0, 0], table.shape[0], key), key, index)


cdef inline void fill_slot(Slot *slot, u64 key, u32 index) noexcept nogil:
    """Store a key and its index in a slot, or MISSING if the slot already has that key."""
    slot.node, slot.key = MISSING if slot.key else index, key


def look_up(const u32[:, ::1] table, const u64[::1] keys, u32[::1] out):
    """Fill `out` with the index that the hash table has for each key, or MISSING."""
    cdef Slot *slots = <Slot *>&table[0, 0]
    cdef Slot *slot
    cdef i64 i, n = keys.shape[0]
    with nogil:
        for i in range(n):
            if i + PREFETCH_DISTANCE < n:
                prefetch(home_of(slots, table.shape[0], keys[i + PREFETCH_DISTANCE]))
                prefetch(home_of(slots, table.shape[0], keys[i + PREFETCH_DISTANCE]) + 2)
            slot = slot_of(slots, table.shape[0], keys[i])
            out[i] = slot.node if slot.key else MISSING


def partition(
    const u32[::1] contexts, const u32[::1] words, const u32[::1] log10, const u32[::1] backoffs,
    int shift, u32[::1] offsets, u32[:, ::1] out,
):
    """Write the n-grams to `out` as entries, grouped by `context >> shift` with a stable sort.

    `offsets` must be zeros, and is filled with the start of each group.
    """
    cdef i64 i, group, groups = offsets.shape[0] - 1, width = out.shape[1]
    cdef u32 *entry
    with nogil:
        for i in range(contexts.shape[0]):
            offsets[contexts[i] >> shift] += 1
        for group in range(groups):
            offsets[group + 1] += offsets[group]
        for i in range(contexts.shape[0] - 1, -1, -1):
            group = contexts[i] >> shift
            offsets[group] -= 1
            entry = &out[offsets[group], 0]
            entry[width - 1] = backoffs[i]
            entry[0], entry[1], entry[2] = contexts[i], words[i], log10[i]


def sort(u32[:, ::1] entries, u32[:, ::1] spare, int word_bits, int context_bits):
    """Radix-sort the entries stably, by the low `context_bits` of the context and then by word.

    Return how many entries have the same context and word as the one before.
    """
    cdef u32 *source = &entries[0, 0]
    cdef u32 *target = &spare[0, 0]
    cdef i64 i, n = entries.shape[0], width = entries.shape[1], place, repeats = 0
    cdef u32[1 << DIGIT_BITS] offsets
    cdef u32 total, digit
    cdef int shift = word_bits + context_bits
    with nogil:
        # The files that tallygram writes are in order already.
        for i in range(1, n):
            if sort_key(source + i * width, 32) < sort_key(source + (i - 1) * width, 32):
                shift = 0
                break
        while shift < word_bits + context_bits:
            memset(offsets, 0, sizeof(offsets))
            for i in range(n):
                offsets[digit_of(source + i * width, word_bits, shift)] += 1
            total = 0
            for i in range(1 << DIGIT_BITS):
                offsets[i], total = total, total + offsets[i]
            for i in range(n):
                digit = digit_of(source + i * width, word_bits, shift)
                place, offsets[digit] = offsets[digit] * width, offsets[digit] + 1
                memcpy(target + place, source + i * width, 8)
                memcpy(target + place + width - 2, source + (i + 1) * width - 2, 8)
            source, target, shift = target, source, shift + DIGIT_BITS
        for i in range(1, n):
            repeats += sort_key(source + i * width, 32) == sort_key(source + (i - 1) * width, 32)
        if source != &entries[0, 0]:
            memcpy(target, source, n * width * sizeof(u32))
    return repeats


cdef inline u64 sort_key(const u32 *entry, int word_bits) noexcept nogil:
    return <u64>entry[0] << word_bits | entry[1]


cdef inline u32 digit_of(const u32 *entry, int word_bits, int shift) noexcept nogil:
    return (sort_key(entry, word_bits) >> shift) & ((1 << DIGIT_BITS) - 1)
