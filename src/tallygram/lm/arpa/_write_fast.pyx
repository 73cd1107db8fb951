"""Writes the n-gram lines of ARPA files."""

from libc.string cimport memcpy, memset

from tallygram.basics._native cimport i64, prefetch, u8, u32, u64
from tallygram.corpus.vocabulary._intern cimport Lexicon, Words
from tallygram.lm.arpa._floats cimport put_number
from tallygram.lm.store._records cimport Order, Records, first_child, read, read_float

cdef enum:
    # Room for two numbers, the separators, and the slack that whole-word stores need.
    LINE_SLACK = 96

cdef struct Recalled:
    u32 bits
    u32 size
    u8[24] text


cdef inline u8 *put_recalled(u8 *p, float value, Recalled *recent) noexcept nogil:
    """The same for backoff weights, most of which are among a few values."""
    cdef u32 bits
    memcpy(&bits, &value, 4)
    cdef Recalled *slot = recent + (<u32>(bits * 0x9E3779B1U) >> 24)
    if slot.bits != bits or not slot.size:
        slot.bits, slot.size = bits, <u32>(put_number(slot.text, value) - slot.text)
    memcpy(p, slot.text, 24)
    return p + slot.size


cdef inline u8 *put_word(u8 *p, const u8 *limit, const Words *words, u64 word) noexcept nogil:
    """Write the word and a space; NULL if there is no room."""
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
    cdef u64 low = 0, high = order.count, middle
    while high - low > 1:
        middle = (low + high) >> 1
        if first_child(order, middle) <= child:
            low = middle
        else:
            high = middle
    return low


cdef inline void fetch_ahead(const Order *order, const Words *words, u64 node) noexcept nogil:
    """Words are in hash order, so each is a cache miss for its offset and another for its text."""
    if node + 16 < order.count:
        prefetch(words.offsets + min(read(order, &order.word, node + 16), words.count))
        prefetch(words.text + words.offsets[min(read(order, &order.word, node + 8), words.count)])


def format_lines(Records records, Lexicon lexicon, int k, u64 start, u64 stop, u8[::1] out):
    """Write nodes `start` to `stop` of order k + 1. Returns the size, or -1 if out of room."""
    cdef const Order *orders = records.orders
    cdef const Order *order = orders + k
    cdef const Words *words = &lexicon.words
    cdef u64[256] path, stops
    cdef i64[257] ends
    cdef u8[48] held
    cdef Recalled[256] recent
    cdef u8 *p = &out[0]
    cdef const u8 *limit = p + out.shape[0]
    cdef u64 node
    cdef int j, same
    cdef const u8 *before = p
    with nogil:
        memset(recent, 0, sizeof(recent))
        path[k], ends[0] = start, 0
        for j in range(k - 1, -1, -1):
            path[j] = parent_of(orders + j, path[j + 1])
        for j in range(k):
            stops[j] = first_child(orders + j, path[j] + 1)
        for node in range(start, stop):
            path[k], same = node, k
            fetch_ahead(order, words, node)
            while same and stops[same - 1] <= path[same] and path[same - 1] + 1 < orders[same - 1].count:
                same = j = same - 1
                while stops[j] <= path[j + 1] and path[j] + 1 < orders[j].count:
                    path[j] += 1
                    stops[j] = first_child(orders + j, path[j] + 1)
                    fetch_ahead(orders + j, words, path[j])
            p = put_number(p, read_float(order, &order.log10, node))
            p[0] = c'\t'
            # The words that this line shares with the one before are copied from that.
            same, p = same if node > start else 0, p + 1
            if ends[same] + LINE_SLACK > limit - p:
                p = NULL
                break
            memcpy(held, before, 48)
            memcpy(p, held, 48)
            if ends[same] > 48:
                memcpy(p, before, ends[same])
            before, p = p, p + ends[same]
            for j in range(same, k + 1):
                p = put_word(p, limit, words, read(orders + j, &orders[j].word, path[j]) if j else path[0])
                ends[j + 1] = p - before
            if p == NULL:
                break
            if k + 1 < records.order:
                (p - 1)[0] = c'\t'
                p = put_recalled(p, read_float(order, &order.backoff, node), recent) + 1
            (p - 1)[0] = c'\n'
    return p - &out[0] if p else -1
