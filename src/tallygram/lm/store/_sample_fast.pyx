"""Draws a word after a context without going through the whole vocabulary.

Each suffix of the context lists some words, with their values times the weight of backing off to it.
One entry is drawn from all those lists together. If a longer suffix lists its word too, that entry
is not the one that counts, and the draw is made again. So the distribution is exact.
"""

from libc.math cimport INFINITY, exp

from tallygram.basics._native cimport i64, u32, u64
from tallygram.lm.store._query_base cimport BOS, EOS
from tallygram.lm.store._trie_query cimport Query
from tallygram.lm.store._records cimport Order, Range, find, read, read_float

import numpy as np

cdef enum:
    # Shorter lists are summed each time. The sums of longer ones are kept, up to so many entries.
    SHORT = 64
    MOST_KEPT = 1 << 23
    TRIES = 64


cdef class _Totals:
    """A list's highest log10, and the running sums of its weights, as shares of that entry's."""

    cdef double highest
    cdef double[::1] sums


cdef class Drawer:
    """Weights are P ^ (1 / temperature). `<unk>` and `<s>` are never drawn."""

    cdef Query query
    cdef double scale
    cdef dict kept
    cdef i64 held

    def __cinit__(self, Query query not None, double temperature):
        self.query, self.scale, self.kept = query, np.log(10) / temperature, {}

    cdef double add_up(self, int k, Range span, double *sums) noexcept:
        """Fill in the running sums of a list, and give its highest log10."""
        cdef const Order *order = self.query.records.orders + k
        cdef double highest = -INFINITY, total = 0
        cdef i64 i, size = span.stop - span.start
        for i in range(size):
            sums[i] = read_float(order, &order.log10, span.start + i)
            if (read(order, &order.word, span.start + i) if k else <u64>i) <= BOS:
                sums[i] = -INFINITY
            highest = max(highest, sums[i])
        for i in range(size):
            total += exp((sums[i] - highest) * self.scale) if sums[i] > -INFINITY else 0
            sums[i] = total
        return highest

    cdef _Totals totals_of(self, int k, Range span):
        key = (k, span.start, span.stop)
        cdef _Totals totals = self.kept.get(key)
        if totals is None:
            totals = _Totals()
            totals.sums = np.empty(span.stop - span.start)
            totals.highest = self.add_up(k, span, &totals.sums[0])
            if self.held > MOST_KEPT:
                self.kept, self.held = {}, 0
            self.kept[key] = totals
            self.held += totals.sums.shape[0]
        return totals

    def draw(self, const u32[::1] context, bint may_end, random):
        """A word's id; or -1 if none has come in many tries. `random` gives numbers below 1."""
        cdef const Order *orders = self.query.records.orders
        cdef Range[256] spans
        cdef float[256] backoffs
        cdef double[256] shares
        cdef double *sums[256]
        cdef double[256][SHORT] brief
        cdef int k, longer, tries, longest = self.query.follow(context, spans, backoffs)
        cdef double highest = -INFINITY, total = 0
        cdef i64 size
        cdef u64 word
        cdef _Totals totals
        in_use = []
        for k in range(longest + 1):
            if spans[k].stop - spans[k].start > SHORT:
                totals = self.totals_of(k, spans[k])
                in_use.append(totals)
                sums[k], shares[k] = &totals.sums[0], totals.highest + backoffs[k]
            else:
                sums[k], shares[k] = brief[k], self.add_up(k, spans[k], brief[k]) + backoffs[k]
            highest = max(highest, shares[k])
        for k in range(longest + 1):
            if shares[k] > -INFINITY:
                size = spans[k].stop - spans[k].start
                total += exp((shares[k] - highest) * self.scale) * sums[k][size - 1]
            shares[k] = total
        for tries in range(TRIES if 0 < total < INFINITY else 0):
            k = <int>place_of(shares, longest + 1, random())
            size = spans[k].stop - spans[k].start
            if not size:
                continue
            word = place_of(sums[k], size, random())
            word = read(orders + k, &orders[k].word, spans[k].start + word) if k else word
            if BOS < word < orders.count and (may_end or word != EOS):
                for longer in range(k + 1, longest + 1):
                    if find(orders + longer, spans[longer], <u32>word) >= 0:
                        break
                else:
                    return word
        return -1


cdef inline i64 place_of(const double *sums, i64 size, double share) noexcept:
    """The first place whose running sum is over that share of the last."""
    cdef i64 low = 0, high = size - 1, middle
    share *= sums[high]
    while low < high:
        middle = (low + high) >> 1
        if sums[middle] > share:
            high = middle
        else:
            low = middle + 1
    return low
