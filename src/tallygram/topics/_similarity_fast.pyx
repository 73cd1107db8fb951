"""The rows of a sparse matrix that have the largest products with another row."""

from libc.math cimport sqrt

from tallygram.basics._native cimport i64, keep_if_larger, rank_key, u32, u64

import numpy as np

# What rounding may take from a product.
cdef double SLACK = 1e-9


def nearest(rows, columns, const i64[::1] queries, double least, bint later, u64[:, ::1] best):
    """Fill a zeroed heap for each query with the rank keys of the rows that reach `least`.

    `rows` and `columns` are one matrix of unit rows, as CSR and CSC, with the rarest terms first.
    With `later`, a query meets only the rows after it. Once a query's remaining terms are too light
    to reach `least` by themselves, their long columns are not read.
    """
    cdef const i64[::1] row_starts = rows[0], column_starts = columns[0]
    cdef const u32[::1] terms = rows[1], holders = columns[1]
    cdef const double[::1] values = rows[2], held = columns[2]
    cdef i64 size = row_starts.shape[0] - 1, q, query, at, cut, i, n
    cdef double[::1] sums = np.zeros(size), own = np.zeros(column_starts.shape[0])
    cdef u32[::1] touched = np.empty(size + 1, np.uint32)
    cdef double rest, value, total
    cdef u32 row
    with nogil:
        for q in range(queries.shape[0]):
            query, n, rest = queries[q], 0, 0
            cut = row_starts[query + 1]
            while cut > row_starts[query] and sqrt(rest + values[cut - 1] ** 2) < least - SLACK:
                cut -= 1
                rest += values[cut] ** 2
                own[terms[cut]] = values[cut]
            for at in range(row_starts[query], cut):
                value = values[at]
                for i in range(column_starts[terms[at]], column_starts[terms[at] + 1]):
                    touched[n] = row = holders[i]
                    n += sums[row] == 0
                    sums[row] += value * held[i] + 1e-300
            rest = sqrt(rest)
            for i in range(n):
                row = touched[i]
                total, sums[row] = sums[row], 0
                if total + rest < least - SLACK or row == query or (later and row < query):
                    continue
                for at in range(row_starts[row], row_starts[row + 1] if rest else 0):
                    total += values[at] * own[terms[at]]
                if total >= least - SLACK:
                    keep_if_larger(&best[q, 0], best.shape[1], rank_key(<float>total, row))
            for at in range(cut, row_starts[query + 1]):
                own[terms[at]] = 0
