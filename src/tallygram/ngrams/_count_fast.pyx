"""The loops of n-gram counting. `_count.py` says how they fit together."""

from tallygram.basics._native cimport i64, prefetch, u32, u64

cdef enum:
    # How far ahead a loop fetches what it will need.
    AHEAD = 24
    # So many items are dealt at a time.
    PLACES = 256
    # The ids of _symbols.py.
    BOS = 1
    EOS = 2

ctypedef fused item:
    u32
    float
    double


def mark_sentences(
    const u32[::1] tokens, const i64[::1] sentences, const u32[::1] ids, u32[::1] out
):
    """Write `<s>`, the `ids` of the tokens, and `</s>` for each sentence."""
    cdef i64 s, t, n = 0
    with nogil:
        for s in range(sentences.shape[0] - 1):
            out[n] = BOS
            n += 1
            for t in range(sentences[s], sentences[s + 1]):
                out[n] = ids[tokens[t]]
                n += 1
            out[n] = EOS
            n += 1


def tally(const u32[::1] values, u32[::1] counts):
    """Add one to `counts[value]` for each value."""
    cdef i64 i, n = values.shape[0]
    with nogil:
        for i in range(n):
            if i + AHEAD < n:
                prefetch(&counts[values[i + AHEAD]])
            counts[values[i]] += 1


def gather(const item[::1] source, const u32[::1] index, item[::1] out):
    """`out = source[index]`, with 0 for an index past the end."""
    cdef i64 i, n = index.shape[0], size = source.shape[0]
    cdef item zero = 0
    with nogil:
        for i in range(n):
            if i + 2 * AHEAD < n:
                prefetch(&source[0] + min(index[i + 2 * AHEAD], size))
            out[i] = (&source[index[i]] if index[i] < size else &zero)[0]


def left_words(const u32[::1] tokens, const u64[::1] items, u32[::1] out, u32[::1] counts):
    """The word before each item's position, and a tally of those.

    Before the first position stands an unwritten `</s>`.
    """
    cdef i64 i, n = items.shape[0]
    cdef u32 position
    with nogil:
        for i in range(n + AHEAD):
            if i + 3 * AHEAD < n:
                prefetch(&tokens[<u32>items[i + 3 * AHEAD]] - 1)
            if i < n:
                position = <u32>items[i]
                out[i] = tokens[position - 1] if position else EOS
                prefetch(&counts[out[i]])
            if i >= AHEAD:
                counts[out[i - AHEAD]] += 1


cdef inline void take_places(
    const u32 *words, int count, u32 *cursors, u32 *places, const u64 *out
) noexcept nogil:
    """Give each word the next place in its bucket, and start fetching that place.

    Filling the places is left to a loop of its own. Many virtual machines make every read wait until
    the addresses of all earlier writes are known.
    """
    cdef int i
    for i in range(count):
        prefetch(cursors + words[i])
    for i in range(count):
        places[i] = cursors[words[i]]
        cursors[words[i]] = places[i] + 1
        prefetch(out + places[i])


def place_words(const u32[::1] words, u32 first, u32[::1] cursors, u64[::1] out):
    """Send each position, counted from `first`, to its word's bucket, as an item of that word."""
    cdef i64 i, start = 0
    cdef u32[PLACES] places
    cdef int count
    with nogil:
        while start < words.shape[0]:
            count = <int>min(words.shape[0] - start, PLACES)
            take_places(&words[start], count, &cursors[0], places, &out[0])
            for i in range(start, start + count):
                out[places[i - start]] = <u64>words[i] << 32 | <u32>(first + i)
            start += count


def place_items(const u32[::1] words, const u64[::1] items, u32[::1] cursors, u64[::1] out):
    """Send each item, moved one position left, to the bucket of the word there, unless `</s>`."""
    cdef i64 i, start = 0
    cdef u32[PLACES] places
    cdef u64 unused
    cdef int count
    with nogil:
        while start < words.shape[0]:
            count = <int>min(words.shape[0] - start, PLACES)
            take_places(&words[start], count, &cursors[0], places, &out[0])
            for i in range(start, start + count):
                (&unused if words[i] == EOS else &out[places[i - start]])[0] = items[i] - 1
            start += count


def count_groups(const u64[::1] items, const i64[::1] buckets, u32[::1] sizes):
    """Set the number of runs of equal nodes in each bucket."""
    cdef i64 b, i
    cdef u32 groups
    with nogil:
        for b in range(buckets.shape[0] - 1):
            groups = buckets[b + 1] > buckets[b]
            for i in range(buckets[b] + 1, buckets[b + 1]):
                groups += <u32>(items[i] >> 32) != <u32>(items[i - 1] >> 32)
            sizes[b] = groups


def name_groups(
    u64[::1] items, const i64[::1] buckets, u32 first, u32[::1] suffixes, u32[::1] counts
):
    """Make each run a new node, counted from `first`: note its old node and size, and relabel."""
    cdef i64 b, i, group = -1
    cdef u32 node, last, size = 0, fresh
    with nogil:
        for b in range(buckets.shape[0] - 1):
            last = 0xFFFFFFFFU
            for i in range(buckets[b], buckets[b + 1]):
                node = items[i] >> 32
                fresh = node != last
                group += fresh
                size = (size & (fresh - 1)) + 1
                suffixes[group], counts[group], last = node, size, node
                items[i] = <u64>(first + group) << 32 | <u32>items[i]


def link(
    const u32[::1] words, const u32[::1] counts, const u32[::1] longer, u32 first, u32[::1] starts
):
    """Find where each n-gram's extensions start among those one word `longer`, from `first`.

    Both are sorted, and an n-gram's count is the sum of its extensions' unless it ends in `</s>`.
    """
    cdef i64 parent = 0, child = 0, n = words.shape[0], m = longer.shape[0]
    cdef u64 owed = 0, paid = 0, settled
    with nogil:
        # A merge of the two running totals, written without branches.
        while parent < n and child < m:
            settled = owed == paid
            starts[parent] = first + <u32>child
            owed += counts[parent] & -(settled & (words[parent] != EOS))
            paid += longer[child] & (settled - 1)
            parent += settled
            child += 1 - settled
        while parent < n:
            starts[parent] = first + <u32>m
            parent += 1
