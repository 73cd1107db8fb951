"""The loops of `_trie_builder.py`. An entry is four numbers: context, word, log10 and backoff weight."""

from libc.string cimport memcpy, memset

from tallygram.basics._native cimport i64, prefetch, u8, u32, u64
from tallygram.corpus.vocabulary._intern cimport key_of

cdef enum:
    AHEAD = 32
    BATCH = 256
    DIGIT_BITS = 12

cdef u32 MISSING = 0xFFFFFFFFU

cdef packed struct Slot:
    # 0 if the slot is free.
    u64 key
    u32 node

cdef struct Entry:
    u32 context, word, log10, backoff


cdef inline u64 extended(u64 key, u64 word_key) noexcept nogil:
    """The key of a run of words, from that of all but the last. It is never 0."""
    key = (key ^ key >> 29) * 0xBF58476D1CE4E5B9ULL + word_key
    return (key ^ key >> 32) * 0x94D049BB133111EBULL | 1


def word_keys(const u8[::1] data, const u32[::1] spans, u64[::1] out):
    """The hash of each span's bytes."""
    cdef i64 i
    cdef const u8 *p = &data[0]
    with nogil:
        for i in range(out.shape[0]):
            out[i] = key_of(p + spans[2 * i], spans[2 * i + 1] - spans[2 * i], p + data.shape[0]).hash


def context_keys(const u64[:, ::1] words, u64[::1] out):
    """The key of each row of `word_keys`, less its last word."""
    cdef i64 i, j
    cdef u64 key
    with nogil:
        for i in range(words.shape[0]):
            key = 1
            for j in range(words.shape[1] - 1):
                key = extended(key, words[i, j])
            out[i] = key


def node_keys(
    const u64[::1] contexts, const u32[::1] parents, const u32[::1] words, const u64[::1] of_words,
    u64[::1] out,
):
    """The key of each n-gram, from those of the contexts and of the words."""
    cdef i64 i
    with nogil:
        for i in range(out.shape[0]):
            out[i] = extended(contexts[parents[i]], of_words[words[i]])


cdef inline Slot *home_of(Slot *slots, u64 size, u64 key) noexcept nogil:
    return slots + ((key >> 32) * size >> 32)


cdef inline Slot *slot_of(Slot *slots, u64 size, u64 key) noexcept nogil:
    cdef Slot *slot = home_of(slots, size, key)
    while slot.key != key and slot.key:
        slot = slot + 1 if slot + 1 < slots + size else slots
    return slot


def enter(const u64[::1] keys, u32[:, ::1] table, u64 low, u64 high):
    """Enter each key's place in a hash table, if its home is from slot `low` up to `high`.

    So threads can each fill a stretch. A key that is there twice gets MISSING. Gives the places
    of the keys that found no room before `high`, which are to be entered afterwards.
    """
    cdef Slot *slots = <Slot *>&table[0, 0]
    cdef Slot *slot
    cdef u32[BATCH + 1] chosen
    cdef i64 i, first = 0, n = keys.shape[0]
    cdef int count
    crowded = []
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
                    fill(slot, keys[chosen[i]], chosen[i])
                else:
                    with gil:
                        crowded.append(chosen[i])
            first += BATCH
    return crowded


def enter_one(u64 key, u32 place, u32[:, ::1] table):
    """The same for one key, wherever it belongs."""
    fill(slot_of(<Slot *>&table[0, 0], table.shape[0], key), key, place)


cdef inline void fill(Slot *slot, u64 key, u32 place) noexcept nogil:
    slot.node, slot.key = MISSING if slot.key else place, key


def look_up(const u32[:, ::1] table, const u64[::1] keys, u32[::1] out):
    """The place of each key, or MISSING."""
    cdef Slot *slots = <Slot *>&table[0, 0]
    cdef Slot *slot
    cdef i64 i, n = keys.shape[0]
    with nogil:
        for i in range(n):
            if i + AHEAD < n:
                prefetch(home_of(slots, table.shape[0], keys[i + AHEAD]))
                prefetch(home_of(slots, table.shape[0], keys[i + AHEAD]) + 2)
            slot = slot_of(slots, table.shape[0], keys[i])
            out[i] = slot.node if slot.key else MISSING


def deal(const u32[:, ::1] entries, int shift, u32[::1] offsets, u32[:, ::1] out):
    """Group the entries by `context >> shift`, in their order. `offsets` starts as zeros."""
    cdef const Entry *given = <const Entry *>&entries[0, 0]
    cdef Entry *dealt = <Entry *>&out[0, 0]
    cdef i64 i, group, groups = offsets.shape[0] - 1
    with nogil:
        for i in range(entries.shape[0]):
            offsets[given[i].context >> shift] += 1
        for group in range(groups):
            offsets[group + 1] += offsets[group]
        for i in range(entries.shape[0] - 1, -1, -1):
            group = given[i].context >> shift
            offsets[group] -= 1
            dealt[offsets[group]] = given[i]


def sort(u32[:, ::1] entries, u32[:, ::1] spare, int word_bits, int context_bits):
    """Sort by word within so many low bits of the context. Equal entries stay in their order."""
    cdef Entry *source = <Entry *>&entries[0, 0]
    cdef Entry *target = <Entry *>&spare[0, 0]
    cdef i64 i, n = entries.shape[0]
    cdef u32[1 << DIGIT_BITS] places
    cdef u32 total, digit
    cdef int shift = 0
    with nogil:
        while shift < word_bits + context_bits:
            memset(places, 0, sizeof(places))
            for i in range(n):
                places[digit_of(source + i, word_bits, shift)] += 1
            total = 0
            for i in range(1 << DIGIT_BITS):
                places[i], total = total, total + places[i]
            for i in range(n):
                digit = digit_of(source + i, word_bits, shift)
                target[places[digit]] = source[i]
                places[digit] += 1
            source, target, shift = target, source, shift + DIGIT_BITS
        if source != <Entry *>&entries[0, 0]:
            memcpy(target, source, n * sizeof(Entry))


cdef inline u32 digit_of(const Entry *entry, int word_bits, int shift) noexcept nogil:
    return ((<u64>entry.context << word_bits | entry.word) >> shift) & ((1 << DIGIT_BITS) - 1)
