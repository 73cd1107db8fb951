"""Fills the hash tables of a KenLM probing file from our packed records."""

from libc.math cimport INFINITY
from libc.string cimport memcpy, memset

from tallygram.basics._native cimport i64, load64, prefetch, u8, u32, u64
from tallygram.lm.kenlm_binary._hashes cimport (
    SIGN, Table, as_bits, home_bucket, key_with, load32, probe, word_hash,
)
from tallygram.lm.store._query_base cimport BOS
from tallygram.lm.store._records cimport Order, Range, Records, children, first_child, read, read_float

cdef enum:
    # So many buckets are fetched before the first of them is used.
    AHEAD = 64

cdef struct Walk:
    # The nodes and words of the n-gram that was last spelt out, and where each node's children end.
    u64[255] nodes, stops
    u32[255] words


def hash_words(const u8[::1] text, const u32[::1] spans, u64[::1] hashes):
    """Fill in KenLM's hash of each word."""
    cdef i64 i
    with nogil:
        for i in range(hashes.shape[0]):
            hashes[i] = word_hash(&text[spans[2 * i]], spans[2 * i + 1] - spans[2 * i])


def fill_vocabulary(const u64[::1] hashes, u8[::1] buckets):
    """Enter every word but `<unk>` in an empty table. Returns whether there was room."""
    cdef Table table = Table(&buckets[0], buckets.shape[0] // 12, 12)
    cdef u32 word
    cdef u8 *bucket
    for word in range(1, hashes.shape[0]):
        bucket = probe(&table, home_bucket(&table, hashes[word]), hashes[word])
        if bucket == NULL:
            return False
        memcpy(bucket, &hashes[word], 8)
        memcpy(bucket + 8, &word, 4)
    return True


cdef inline void begin(Walk *walk, const Order *orders, int k) noexcept nogil:
    cdef int j
    memset(walk, 0, sizeof(Walk))
    for j in range(k):
        if orders[j].count:
            walk.stops[j] = first_child(orders + j, 1)
            walk.words[j] = <u32>read(orders + j, &orders[j].word, 0)


cdef inline u64 key_from(
    Walk *walk, const Order *orders, int k, u64 node, int first
) noexcept nogil:
    """Go on to a later node of order k + 1, and give the key of its words from the `first` on."""
    cdef u64 at, key = read(orders + k, &orders[k].word, node)
    cdef int j
    walk.nodes[k] = node
    for j in range(k - 1, -1, -1):
        while walk.stops[j] <= walk.nodes[j + 1] and walk.nodes[j] + 1 < orders[j].count:
            at = walk.nodes[j] = walk.nodes[j] + 1
            walk.stops[j] = first_child(orders + j, at + 1)
            walk.words[j] = <u32>(read(orders + j, &orders[j].word, at) if j else at)
    for j in range(k - 1, first - 1, -1):
        key = key_with(key, walk.words[j])
    return key


cdef inline u32 finite_bits(float value) noexcept nogil:
    """What ARPA writes for minus infinity is what KenLM's decoders expect."""
    return as_bits(value if value > -INFINITY else -99)


cdef inline void put_values(u8 *out, const Order *order, u64 node, bint top) noexcept nogil:
    """The probability says for now that no longer n-gram ends with this one."""
    cdef u32 bits = finite_bits(min(read_float(order, &order.log10, node), 0)) | <u32>SIGN
    cdef float backoff
    cdef Range longer
    memcpy(out, &bits, 4)
    if not top:
        backoff, longer = read_float(order, &order.backoff, node), children(order, node)
        bits = finite_bits(backoff) if backoff else 0 if longer.start < longer.stop else <u32>SIGN
        memcpy(out + 4, &bits, 4)


def fill_order(Records records, int k, u8[::1] buckets, u64 stride, bint marked):
    """Enter order k + 1 in an empty table; unigrams go by id. Returns whether there was room.

    If `marked`, each n-gram that does not start with `<s>` is flagged as `mark_suffixes` would.
    """
    cdef u8[AHEAD] masks
    cdef Table table = Table(&buckets[0], buckets.shape[0] // stride, stride)
    cdef const Order *order = records.orders + k
    cdef u64[AHEAD] keys
    cdef u8 *homes[AHEAD]
    cdef u8 *bucket = table.buckets
    cdef u64 node, at
    cdef Walk walk
    with nogil:
        if k == 0:
            for node in range(order.count):
                put_values(table.buckets + node * stride, order, node, False)
        else:
            begin(&walk, records.orders, k)
            for node in range(order.count + AHEAD):
                at = node % AHEAD
                if node >= AHEAD:
                    bucket = probe(&table, homes[at], keys[at])
                    if bucket == NULL:
                        break
                    memcpy(bucket, keys + at, 8)
                    put_values(bucket + 8, order, node - AHEAD, k + 1 == records.order)
                    bucket[11] &= masks[at]
                if node < order.count:
                    keys[at] = key_from(&walk, records.orders, k, node, 0)
                    masks[at] = 0x7F if marked and walk.words[0] != BOS else 0xFF
                    homes[at] = home_bucket(&table, keys[at])
                    prefetch(homes[at])
                    prefetch(homes[at] + 40)
    return bucket != NULL


def mark_suffixes(Records records, int k, u8[::1] buckets, u64 stride):
    """In the table of order k + 1, flag each n-gram that ends a longer one.

    Returns whether every longer one has its suffix there.
    """
    cdef Table table = Table(&buckets[0], buckets.shape[0] // stride, stride)
    cdef u64[AHEAD] keys
    cdef u8 *homes[AHEAD]
    cdef u8 *bucket = table.buckets
    cdef u64 node, at, count = records.orders[k + 1].count
    cdef Walk walk
    with nogil:
        begin(&walk, records.orders, k + 1)
        for node in range(count + AHEAD):
            at = node % AHEAD
            if node >= AHEAD and k == 0:
                homes[at][3] &= 0x7F
            elif node >= AHEAD:
                bucket = probe(&table, homes[at], keys[at])
                if bucket == NULL or not load64(bucket):
                    bucket = NULL
                    break
                bucket[11] &= 0x7F
            if node < count:
                keys[at] = key_from(&walk, records.orders, k + 1, node, 1)
                homes[at] = home_bucket(&table, keys[at])
                prefetch(homes[at])
                prefetch(homes[at] + 40)
    return bucket != NULL
