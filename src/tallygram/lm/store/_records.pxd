# A model's n-grams as bit-packed records, one array an order. docs/format.md has the layout.
# The arrays may come from a damaged file, so whatever is read from them is clamped before use.

from libc.string cimport memcpy

from tallygram.basics._native cimport i64, load64, u8, u32, u64

cdef extern from "tallygram/lm/store/_records.h":
    ctypedef struct Field "tg_field":
        u64 shift, mask
        const float *codebook

    ctypedef struct Order "tg_order":
        const u8 *records
        u64 count, bits
        Field word, first, log10, backoff
        const u32 *bases
        const u32 *wide
        u64 block_bits, last_wide

cdef struct Range:
    u64 start, stop


cdef class Records:
    cdef Order *orders
    cdef readonly int order
    cdef object arrays


cdef inline u64 read(const Order *order, const Field *field, u64 node) noexcept nogil:
    cdef u64 bit = node * order.bits + field.shift
    return load64(order.records + (bit >> 3)) >> (bit & 7) & field.mask


cdef inline float read_float(const Order *order, const Field *field, u64 node) noexcept nogil:
    cdef u32 code = <u32>read(order, field, node)
    cdef float value
    if field.codebook:
        return field.codebook[code]
    memcpy(&value, &code, 4)
    return value


cdef inline u64 first_child(const Order *order, u64 node) noexcept nogil:
    """Where a node's extensions start in the next order. The node may be the one past the last."""
    cdef u64 base = order.bases[node >> order.block_bits] if order.bases else 0
    if base >> 31:
        node -= node >> order.block_bits << order.block_bits
        return order.wide[min((base & 0x7FFFFFFF) + node, order.last_wide)]
    return base + read(order, &order.first, node)


cdef inline Range children(const Order *order, u64 node) noexcept nogil:
    """The nodes of the next order that extend this one. Not for the highest order."""
    cdef Range found
    found.stop = min(first_child(order, node + 1), order[1].count)
    found.start = min(first_child(order, node), found.stop)
    return found


cdef inline i64 find(const Order *order, Range span, u32 word) noexcept nogil:
    """The node with this word among those of the span, or -1."""
    cdef u64 middle, there
    while span.start < span.stop:
        middle = (span.start + span.stop) >> 1
        there = read(order, &order.word, middle)
        if there == word:
            return middle
        if there < word:
            span.start = middle + 1
        else:
            span.stop = middle
    return -1
