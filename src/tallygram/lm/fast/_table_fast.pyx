"""Puts n-grams into the buckets of a hash table, and reads them out again."""

from tallygram.basics._native cimport i64, prefetch, u8, u32, u64
from tallygram.lm.fast._buckets cimport (
    BUCKET_SIZE, INDEX_BITS, INDEX_MASK, INVERSE_MULTIPLIER, NO_SLOT, Probe, Shape,
    backoff_position, bucket_start, log10_position, make_probe, overflow_bit, scramble,
    tag_position,
)

cdef enum:
    PREFETCH_DISTANCE = 32


def find_homes(Shape shape, const u32[::1] contexts, const u32[::1] words, u32[::1] homes):
    """Fill in the home bucket of each n-gram, given its context's slot and its last word."""
    cdef i64 i
    with nogil:
        for i in range(homes.shape[0]):
            homes[i] = make_probe(&shape, contexts[i], words[i]).bucket


def assign_slots(const u32[::1] homes, u8[::1] sizes, int capacity, bint may_move, u32[::1] slots):
    """Give each n-gram the next free slot of its home bucket, and count it in `sizes`.

    If that bucket is full, the n-gram gets NO_SLOT; or, with `may_move`, a slot in the first later
    bucket that has one. `sizes` must then have enough buckets at its end.
    """
    cdef i64 i
    cdef u32 bucket
    cdef bint fits
    with nogil:
        for i in range(homes.shape[0]):
            bucket = homes[i]
            while may_move and sizes[bucket] == capacity:
                bucket += 1
            fits = sizes[bucket] < capacity
            slots[i] = (bucket << INDEX_BITS) + sizes[bucket] if fits else NO_SLOT
            sizes[bucket] += fits


def fill(
    Shape shape, const u32[::1] contexts, const u32[::1] words, const u32[::1] slots,
    const u32[::1] log10, const u32[::1] backoffs, const u32[::1] first_children, u32[::1] buckets,
):
    """Write each n-gram into its slot, and mark the buckets that it overflowed.

    The values are given as their bits. `backoffs` and `first_children` are empty for the top order.
    """
    cdef i64 i, size = slots.shape[0]
    cdef u64 passed
    cdef u32 slot
    cdef Probe probe
    with nogil:
        for i in range(size):
            prefetch(&buckets[bucket_start(slots[min(i + PREFETCH_DISTANCE, size - 1)])])
            probe, slot = make_probe(&shape, contexts[i], words[i]), slots[i]
            buckets[tag_position(slot)] = probe.tag
            buckets[log10_position(slot, shape.capacity)] = log10[i]
            if backoffs.shape[0]:
                buckets[backoff_position(slot, shape.capacity)] = backoffs[i]
                buckets[bucket_start(slot) + shape.capacity] |= (
                    <u32>(first_children[i] < first_children[i + 1]) << (slot & INDEX_MASK)
                )
            for passed in range(probe.bucket, slot >> INDEX_BITS):
                buckets[passed * BUCKET_SIZE + shape.capacity] |= 1U << overflow_bit(probe.tag)


def read_keys(Shape shape, const u32[::1] buckets, u32[::1] slots, u64[::1] keys):
    """Fill in the number and the key of each slot that is in use, and return how many there are.

    Those beyond the length of `slots` are only counted.
    """
    cdef i64 bucket, count = 0
    cdef u64 first_home, lowest_hash, hashed
    cdef u32 tag
    cdef int i
    with nogil:
        for bucket in range(buckets.shape[0] // BUCKET_SIZE):
            # The hashes that can be in this bucket span at most 2^31, so a tag tells them apart.
            first_home = max(0, bucket - shape.max_displacement)
            lowest_hash = ((first_home << 32) + shape.n_homes - 1) // shape.n_homes
            lowest_hash <<= shape.key_bits - 32
            for i in range(shape.capacity):
                tag = buckets[bucket * BUCKET_SIZE + i]
                if count < slots.shape[0]:
                    hashed = lowest_hash + (((tag >> 1) - lowest_hash) & 0x7FFFFFFF)
                    slots[count] = <u32>(bucket << INDEX_BITS) + i
                    keys[count] = scramble(hashed, shape.key_bits, INVERSE_MULTIPLIER)
                count += tag & 1
    return count


def read_values(
    int capacity, const u32[::1] buckets, const u32[::1] slots, u32[::1] log10, u32[::1] backoffs
):
    """Fill in the bits of the values in these slots. `backoffs` is empty for the top order."""
    cdef i64 i
    with nogil:
        for i in range(slots.shape[0]):
            log10[i] = buckets[log10_position(slots[i], capacity)]
            if backoffs.shape[0]:
                backoffs[i] = buckets[backoff_position(slots[i], capacity)]
