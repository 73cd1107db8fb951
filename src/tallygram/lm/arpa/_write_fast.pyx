"""Writes the n-gram lines of ARPA files.

Lines are made in batches. Their numbers and words are first found a column at a time, in loops whose
steps do not depend on one another, and only then are they joined.
"""

from libc.string cimport memcpy, memset

from tallygram.basics._native cimport i64, prefetch, u8, u32, u64
from tallygram.corpus.vocabulary._intern cimport Lexicon, Words
from tallygram.lm.arpa._floats cimport Decimal, put_decimal, round_to_decimal
from tallygram.lm.store._records cimport Order, Records, first_child, read_field, read_float

cdef enum:
    # The bytes that a line needs for two numbers, its separators, and fixed-size copies that
    # overrun.
    LINE_SLACK = 96
    # A batch has at most this many lines, and this many words in all.
    BATCH_LINES = 128
    BATCH_WORDS = 1024

cdef struct Spelling:
    u64 start, size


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


cdef inline u32 word_of(const Order *orders, int k, u64 node, const Words *words) noexcept nogil:
    """Return the id of the last word of a node of order k + 1."""
    return <u32>min(read_field(orders + k, &orders[k].word, node) if k else node, words.count - 1)


cdef inline u64 find_context_words(
    const Order *orders, int j, int k, u64 node, u64 start, int n, const Words *words, u32 *ids
) noexcept nogil:
    """Set `ids` to word j + 1 of each of the `n` n-grams of order k + 1 from node `start`.

    `node` is the ancestor, in order j + 1, of the n-gram before those or of the first of them.
    Return the ancestor of the last of them.
    """
    cdef u64[16] firsts
    cdef u32 word = word_of(orders, j, node, words) + 1
    cdef int i, level, n_passed = 16
    # Mark the line at which each ancestor starts with its word id plus one.
    memset(ids, 0, n * sizeof(u32))
    while n_passed == 16:
        for i in range(16):
            firsts[i] = node + 1 + i
        for level in range(j, k):
            for i in range(16):
                firsts[i] = first_child(orders + level, min(firsts[i], orders[level].count))
        n_passed = 0
        while n_passed < 16 and firsts[n_passed] < start + n and node + 1 < orders[j].count:
            node += 1
            ids[max(firsts[n_passed], start) - start] = word_of(orders, j, node, words) + 1
            n_passed += 1
    for i in range(n):
        word = ids[i] | word & -<u32>(ids[i] == 0)
        ids[i] = word - 1
    return node


cdef inline u64 find_spellings(
    const Words *words, const u32 *ids, int n, Spelling *out
) noexcept nogil:
    """Set `out` to where each word is in the vocabulary's text, and return their total size."""
    cdef u64 start, size, total = 0
    cdef int i
    for i in range(n):
        prefetch(words.offsets + ids[i])
    for i in range(n):
        start = min(<u64>words.offsets[ids[i]], words.text_size)
        size = min(<u64>words.offsets[ids[i] + 1] - start - 1, words.text_size - start)
        prefetch(words.text + start)
        prefetch(words.text + start + 15)
        out[i].start, out[i].size = start, size
        total += size + 1
    return total


def format_lines(Records records, Lexicon lexicon, int k, u64 start, u64 stop, u8[::1] out):
    """Write the ARPA lines of order k + 1 to `out`, from node `start` to `stop` or until it is full.

    Return the number of bytes written, and the first node that was not.
    """
    cdef const Order *orders = records.orders
    cdef const Order *order = orders + k
    cdef const Words *words = &lexicon.words
    cdef const u8 *text = words.text
    cdef u64[256] ancestors
    cdef u32[BATCH_LINES] ids
    cdef Decimal[BATCH_LINES] log10, backoffs
    cdef Spelling[BATCH_WORDS] spellings
    cdef Spelling word
    cdef u8 *p = &out[0]
    cdef u64 needed, text_size = words.text_size
    cdef bint has_backoffs = k + 1 < records.order
    cdef int i, j, n
    with nogil:
        ancestors[k] = start
        for j in range(k - 1, -1, -1):
            ancestors[j] = parent_of(orders + j, ancestors[j + 1])
        while start < stop:
            n = <int>min(stop - start, <u64>BATCH_LINES, <u64>(BATCH_WORDS // (k + 1)))
            needed = n * LINE_SLACK
            for j in range(k):
                ancestors[j] = find_context_words(orders, j, k, ancestors[j], start, n, words, ids)
                needed += find_spellings(words, ids, n, spellings + j * n)
            for i in range(n):
                ids[i] = word_of(orders, k, start + i, words)
            needed += find_spellings(words, ids, n, spellings + k * n)
            if needed > <u64>(out.shape[0] - (p - &out[0])):
                break
            for i in range(n):
                log10[i] = round_to_decimal(read_float(order, &order.log10, start + i))
            for i in range(n if has_backoffs else 0):
                backoffs[i] = round_to_decimal(read_float(order, &order.backoff, start + i))
            for i in range(n):
                p = put_decimal(p, log10 + i) + 1
                (p - 1)[0] = c'\t'
                for j in range(k + 1):
                    word = spellings[j * n + i]
                    if word.size <= 16 and word.start + 16 <= text_size:
                        memcpy(p, text + word.start, 16)
                    else:
                        memcpy(p, text + word.start, word.size)
                    p[word.size] = c' '
                    p += word.size + 1
                if has_backoffs:
                    (p - 1)[0] = c'\t'
                    p = put_decimal(p, backoffs + i) + 1
                (p - 1)[0] = c'\n'
            start += n
    return p - &out[0], start
