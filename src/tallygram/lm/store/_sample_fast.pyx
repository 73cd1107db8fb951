"""Samples the next word by rejection sampling, without scoring the whole vocabulary.

Each suffix of the context has a list of children, whose probabilities are multiplied by the weight
of backing off to that suffix. One entry is drawn from all those lists together. If a longer suffix
lists the same word, the model would not back off for that word, so the entry is rejected and the
draw is repeated. The resulting distribution is exact.
"""

from libc.math cimport INFINITY, exp

from tallygram.basics._native cimport i64, u32, u64
from tallygram.lm.store._query_base cimport BOS, EOS
from tallygram.lm.store._trie_query cimport Query
from tallygram.lm.store._records cimport Order, Range, find_word, read_field, read_float

import numpy as np

cdef enum:
    # The sums of short lists are computed for each draw, and those of longer lists are cached.
    MAX_UNCACHED_LIST = 64
    MAX_CACHED_ENTRIES = 1 << 23
    MAX_TRIES = 64


cdef class _CumulativeWeights:
    """A list's highest log10 probability, and its cumulative weights relative to that entry's."""

    cdef double highest
    cdef double[::1] sums


cdef class WordSampler:
    """A sampler of next words, with weights P ^ (1 / temperature). It skips `<unk>` and `<s>`."""

    cdef Query query
    cdef double scale
    cdef dict cache
    cdef i64 n_cached

    def __cinit__(self, Query query not None, double temperature):
        self.query, self.scale, self.cache = query, np.log(10) / temperature, {}

    cdef double accumulate(self, int k, Range span, double *sums) noexcept:
        """Write the cumulative weights of a span of order k + 1, and return its highest log10."""
        cdef const Order *order = self.query.records.orders + k
        cdef double highest = -INFINITY, total = 0
        cdef i64 i, size = span.stop - span.start
        for i in range(size):
            sums[i] = read_float(order, &order.log10, span.start + i)
            if (read_field(order, &order.word, span.start + i) if k else <u64>i) <= BOS:
                sums[i] = -INFINITY
            highest = max(highest, sums[i])
        for i in range(size):
            total += exp((sums[i] - highest) * self.scale) if sums[i] > -INFINITY else 0
            sums[i] = total
        return highest

    cdef _CumulativeWeights get_or_accumulate(self, int k, Range span):
        """Return the cumulative weights of a span of order k + 1, from the cache if possible."""
        key = (k, span.start, span.stop)
        cdef _CumulativeWeights weights = self.cache.get(key)
        if weights is None:
            weights = _CumulativeWeights()
            weights.sums = np.empty(span.stop - span.start)
            weights.highest = self.accumulate(k, span, &weights.sums[0])
            if self.n_cached > MAX_CACHED_ENTRIES:
                self.cache, self.n_cached = {}, 0
            self.cache[key] = weights
            self.n_cached += weights.sums.shape[0]
        return weights

    def draw(self, const u32[::1] context, bint may_end, random):
        """Return the id of a word sampled after the context, or -1 if every try was rejected.

        `may_end` says whether `</s>` may be drawn. `random` returns uniform numbers in [0, 1).
        """
        cdef const Order *orders = self.query.records.orders
        cdef Range[256] spans
        cdef float[256] backoffs
        cdef double[256] list_weights
        cdef double *sums[256]
        cdef double[256][MAX_UNCACHED_LIST] short_sums
        cdef int k, longer, tries, longest = self.query.find_contexts(context, spans, backoffs)
        cdef double highest = -INFINITY, total = 0
        cdef i64 size
        cdef u64 word
        cdef _CumulativeWeights weights
        in_use = []
        for k in range(longest + 1):
            if spans[k].stop - spans[k].start > MAX_UNCACHED_LIST:
                weights = self.get_or_accumulate(k, spans[k])
                in_use.append(weights)
                sums[k], list_weights[k] = &weights.sums[0], weights.highest + backoffs[k]
            else:
                sums[k] = short_sums[k]
                list_weights[k] = self.accumulate(k, spans[k], short_sums[k]) + backoffs[k]
            highest = max(highest, list_weights[k])
        for k in range(longest + 1):
            if list_weights[k] > -INFINITY:
                size = spans[k].stop - spans[k].start
                total += exp((list_weights[k] - highest) * self.scale) * sums[k][size - 1]
            list_weights[k] = total
        for tries in range(MAX_TRIES if 0 < total < INFINITY else 0):
            k = <int>search_cumulative(list_weights, longest + 1, random())
            size = spans[k].stop - spans[k].start
            if not size:
                continue
            word = search_cumulative(sums[k], size, random())
            word = read_field(orders + k, &orders[k].word, spans[k].start + word) if k else word
            if BOS < word < orders.count and (may_end or word != EOS):
                for longer in range(k + 1, longest + 1):
                    if find_word(orders + longer, spans[longer], <u32>word) >= 0:
                        break
                else:
                    return word
        return -1


cdef inline i64 search_cumulative(const double *sums, i64 size, double fraction) noexcept:
    """Return the first index whose cumulative sum exceeds this fraction of the total."""
    cdef i64 low = 0, high = size - 1, middle
    fraction *= sums[high]
    while low < high:
        middle = (low + high) >> 1
        if sums[middle] > fraction:
            high = middle
        else:
            low = middle + 1
    return low
