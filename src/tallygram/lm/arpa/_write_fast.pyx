"""Writes the n-gram lines of ARPA files."""

from libc.string cimport memcpy, memset

from tallygram.basics._native cimport i64, prefetch, u8, u32, u64
from tallygram.corpus.vocabulary._intern cimport Lexicon, Words
from tallygram.lm.arpa._floats cimport put_number
from tallygram.lm.store._records cimport Order, Records, first_child, read_field, read_float

cdef enum:
    # The bytes that a line needs for two numbers, its separators, and fixed-size copies that
    # overrun.
    LINE_SLACK = 96

cdef struct CachedNumber:
    u32 bits
    u32 size
    u8[24] text


cdef inline u8 *put_cached_number(u8 *p, float value, CachedNumber *cache) noexcept nogil:
    """Write a number as `put_number` does, through a cache, since backoff weights often repeat."""
    cdef u32 bits
    memcpy(&bits, &value, 4)
    cdef CachedNumber *slot = cache + (<u32>(bits * 0x9E3779B1U) >> 24)
    if slot.bits != bits or not slot.size:
        slot.bits, slot.size = bits, <u32>(put_number(slot.text, value) - slot.text)
    memcpy(p, slot.text, 24)
    return p + slot.size


cdef inline u8 *put_word(u8 *p, const u8 *limit, const Words *words, u64 word) noexcept nogil:
    """Write a word and a space, and return the new end, or NULL if the buffer is too small."""
    cdef u64 start, size
    word = min(word, words.count - 1)
    start = min(<u64>words.offsets[word], words.text_size)
    size = min(<u64>words.offsets[word + 1] - start - 1, words.text_size - start)
    if p == NULL or <i64>size + LINE_SLACK > limit - p:
        return NULL
    if size <= 16 and start + 16 <= words.text_size:
        memcpy(p, words.text + start, 16)
    else:
        memcpy(p, words.text + start, size)
    p[size] = c' '
    return p + size + 1


cdef u64 parent_of(const Order *order, u64 child) noexcept nogil:
    """Return the node of this order whose children include `child`, by binary search."""
    cdef u64 low = 0, high = order.count, middle
    while high - low > 1:
        middle = (low + high) >> 1
        if first_child(order, middle) <= child:
            low = middle
        else:
            high = middle
    return low


cdef inline void prefetch_words(const Order *order, const Words *words, u64 node) noexcept nogil:
    """Prefetch the offsets and the text of the words of upcoming nodes.

    Word ids are in hash order, so each word would otherwise cost two cache misses.
    """
    if node + 16 < order.count:
        prefetch(words.offsets + min(read_field(order, &order.word, node + 16), words.count))
        prefetch(
            words.text + words.offsets[min(read_field(order, &order.word, node + 8), words.count)]
        )


def format_lines(Records records, Lexicon lexicon, int k, u64 start, u64 stop, u8[::1] out):
    """Write the ARPA lines of nodes `start` to `stop` of order k + 1 to `out`.

    Return the number of bytes written, or -1 if `out` is too small.
    """
    cdef const Order *orders = records.orders
    cdef const Order *order = orders + k
    cdef const Words *words = &lexicon.words
    cdef u64[256] path, stops
    cdef i64[257] ends
    cdef u8[48] scratch
    cdef CachedNumber[256] cache
    cdef u8 *p = &out[0]
    cdef const u8 *limit = p + out.shape[0]
    cdef u64 node
    cdef int j, n_shared
    cdef const u8 *previous_words = p
    with nogil:
        memset(cache, 0, sizeof(cache))
        path[k], ends[0] = start, 0
        for j in range(k - 1, -1, -1):
            path[j] = parent_of(orders + j, path[j + 1])
        for j in range(k):
            stops[j] = first_child(orders + j, path[j] + 1)
        for node in range(start, stop):
            path[k], n_shared = node, k
            prefetch_words(order, words, node)
            while (
                n_shared
                and stops[n_shared - 1] <= path[n_shared]
                and path[n_shared - 1] + 1 < orders[n_shared - 1].count
            ):
                n_shared = j = n_shared - 1
                while stops[j] <= path[j + 1] and path[j] + 1 < orders[j].count:
                    path[j] += 1
                    stops[j] = first_child(orders + j, path[j] + 1)
                    prefetch_words(orders + j, words, path[j])
            p = put_number(p, read_float(order, &order.log10, node))
            p[0] = c'\t'
            # The words that this line shares with the one before are copied from that.
            n_shared, p = n_shared if node > start else 0, p + 1
            if ends[n_shared] + LINE_SLACK > limit - p:
                p = NULL
                break
            memcpy(scratch, previous_words, 48)
            memcpy(p, scratch, 48)
            if ends[n_shared] > 48:
                memcpy(p, previous_words, ends[n_shared])
            previous_words, p = p, p + ends[n_shared]
            for j in range(n_shared, k + 1):
                p = put_word(
                    p, limit, words,
                    read_field(orders + j, &orders[j].word, path[j]) if j else path[0]
                )
                ends[j + 1] = p - previous_words
            if p == NULL:
                break
            if k + 1 < records.order:
                (p - 1)[0] = c'\t'
                p = put_cached_number(p, read_float(order, &order.backoff, node), cache) + 1
            (p - 1)[0] = c'\n'
    return p - &out[0] if p else -1
