"""Turns words into attributes, and attributes into feature hashes. Saved models rely on both."""

from libc.stdint cimport int32_t

from tallygram.basics._native cimport i64, prefetch, u8, u32, u64
from tallygram.text.unicode._properties cimport DIGIT, MARK, Char, Text, char_at, is_letter, u16

cdef enum:
    BATCH = 64

# These are the attributes that `compute_attributes` computes, in the order of its columns.
ATTRIBUTES = (
    "word", "lower", "prefix1", "prefix2", "prefix3", "prefix4", "suffix1", "suffix2", "suffix3",
    "suffix4", "suffix5", "shape", "case", "tail",
)


cdef inline u64 mix(u64 h, u64 value) noexcept nogil:
    """Return the hash `h` combined with one more value."""
    h = (h + value + 1) * 0x9E3779B97F4A7C15ULL
    return h ^ h >> 29


cdef inline u32 hash_of(const u8 *data, i64 start, i64 stop) noexcept nogil:
    """Return a 32-bit hash of `data[start:stop]`, in which all ASCII digits count as the same."""
    cdef u64 h = 0
    cdef i64 at
    for at in range(start, stop):
        h = mix(h, c'0' if c'0' <= data[at] <= c'9' else data[at])
    return h >> 32


def compute_attributes(
    const u8[::1] words, const i64[::1] offsets, const u8[::1] lower, const i64[::1] lower_offsets,
    const u16[::1] table, u32[:, :] out,
):
    """Write a row of hashed ATTRIBUTES for each word to `out`.

    `words` and `lower` have the words as written and in lower case, one on each line. `table` has
    the Unicode character properties.
    """
    cdef Text text = Text(&words[0], 0, &table[0])
    cdef Char c
    cdef i64 w, start, stop, at, size, run
    cdef u64 shape, case
    cdef u32 kind, last
    with nogil:
        for w in range(out.shape[0]):
            at, text.stop = offsets[w], offsets[w + 1] - 1
            out[w, 0] = hash_of(text.data, at, text.stop)
            # The shape is like `Xxx-99`: each run of one kind of character is cut to two, or to
            # four for digits. The case attribute keeps only the kinds of the first two runs.
            shape = case = last = run = size = 0
            while at < text.stop:
                c = char_at(&text, at)
                at = c.stop
                if c.kind != MARK:
                    kind = c.kind if is_letter(c.kind) or c.kind == DIGIT else 16 + c.code
                    run = run + 1 if kind == last else 1
                    size += run == 1
                    if run <= (4 if kind == DIGIT else 2):
                        shape = mix(shape, kind)
                    if run == 1 and size <= 2:
                        case = mix(case, kind if size == 1 or kind < 16 else 0)
                    last = kind
            out[w, 11], out[w, 12] = shape >> 32, case >> 32
            start, stop = lower_offsets[w], lower_offsets[w + 1] - 1
            out[w, 1] = hash_of(&lower[0], start, stop)
            at = start
            for size in range(4):
                at += at < stop
                while at < stop and lower[at] & 0xC0 == 0x80:
                    at += 1
                out[w, 2 + size] = hash_of(&lower[0], start, at) if at < stop else 0
            at = stop
            for size in range(5):
                at -= at > start
                while at > start and lower[at] & 0xC0 == 0x80:
                    at -= 1
                out[w, 6 + size] = hash_of(&lower[0], at, stop) if at > start else 0
            at = stop - 1
            while at > start and lower[at] != c'-':
                at -= 1
            out[w, 13] = hash_of(&lower[0], at, stop) if at > start else 0


def hash_features(
    const u32[:, ::1] attributes, const i64[::1] sentences, const int32_t[:, :, ::1] templates,
    u32[:, ::1] out,
):
    """Write a nonzero hash to `out` for each token and template, from the attributes it names.

    A template is up to four pairs of an attribute and an offset from the token, ended by -1.
    """
    cdef i64 s, t, f, part, at, column, offset, width = attributes.shape[1], first, stop, start
    cdef const u32 *values = &attributes[0, 0]
    cdef u64[BATCH] h
    with nogil:
        for s in range(sentences.shape[0] - 1):
            first = start = sentences[s]
            while start < sentences[s + 1]:
                stop = min(start + BATCH, sentences[s + 1])
                # One template is hashed for many tokens, so the multiplications can overlap.
                for f in range(templates.shape[0]):
                    for t in range(stop - start):
                        h[t] = <u64>f << 40
                    for part in range(templates.shape[1]):
                        column, offset = templates[f, part, 0], templates[f, part, 1]
                        if column < 0:
                            break
                        for t in range(stop - start):
                            at = start + t + offset
                            if first <= at < sentences[s + 1]:
                                h[t] = mix(h[t], values[at * width + column])
                            else:
                                h[t] = mix(h[t], 1ULL << 32)
                    for t in range(stop - start):
                        out[start + t, f] = max(<u32>(h[t] >> 32), 1U)
                start = stop


def insert_keys(const u32[::1] keys, u32[:, ::1] slots):
    """Insert each key, with its row plus one, into an empty hash table by linear probing.

    The number of slots must be a power of two, and over twice the number of keys.
    """
    cdef u32 row, at, mask = slots.shape[0] - 1
    with nogil:
        for row in range(keys.shape[0]):
            at = keys[row] & mask
            while slots[at, 0]:
                at = (at + 1) & mask
            slots[at, 0], slots[at, 1] = keys[row], row + 1


def look_up(const u32[:, ::1] slots, u32[::1] keys):
    """Replace each key by its row plus one, or by 0 if it has none."""
    cdef u32 at, mask = slots.shape[0] - 1
    cdef i64 i
    with nogil:
        for i in range(keys.shape[0]):
            if i + 24 < keys.shape[0]:
                prefetch(&slots[keys[i + 24] & mask, 0])
            at = keys[i] & mask
            while slots[at, 0] != keys[i] and slots[at, 0]:
                at = (at + 1) & mask
            keys[i] = slots[at, 1]
