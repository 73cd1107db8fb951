"""Finds the rows of a sparse matrix that have the largest dot products with a query row."""

from libc.math cimport sqrt

from tallygram.basics._native cimport i64, keep_if_larger, rank_key, u32, u64

import numpy as np

# Rounding may lower a dot product by up to this much.
cdef double TOLERANCE = 1e-9


def find_nearest(
    rows, columns, const i64[::1] queries, double threshold, bint later_only, u64[:, ::1] best
):
    """Fill each query's zeroed heap in `best` with the rank keys of rows that reach `threshold`.

    `rows` and `columns` are one matrix of unit rows, as CSR and CSC, with the rarest terms first.
    With `later_only`, a query is compared only with the rows after it. Once a query's remaining
    terms weigh too little to reach `threshold` by themselves, their long columns are not read.
    """
    cdef const i64[::1] row_starts = rows[0], column_starts = columns[0]
    cdef const u32[::1] terms = rows[1], column_rows = columns[1]
    cdef const double[::1] values = rows[2], column_values = columns[2]
    cdef i64 size = row_starts.shape[0] - 1, q, query, at, cut, i, n
    cdef double[::1] sums = np.zeros(size), skipped = np.zeros(column_starts.shape[0])
    cdef u32[::1] touched = np.empty(size + 1, np.uint32)
    cdef double rest, value, total
    cdef u32 row
    with nogil:
        for q in range(queries.shape[0]):
            query, n, rest = queries[q], 0, 0
            cut = row_starts[query + 1]
            while cut > row_starts[query] and (
                sqrt(rest + values[cut - 1] ** 2) < threshold - TOLERANCE
            ):
                cut -= 1
                rest += values[cut] ** 2
                skipped[terms[cut]] = values[cut]
            for at in range(row_starts[query], cut):
                value = values[at]
                for i in range(column_starts[terms[at]], column_starts[terms[at] + 1]):
                    touched[n] = row = column_rows[i]
                    n += sums[row] == 0
                    sums[row] += value * column_values[i] + 1e-300
            rest = sqrt(rest)
            for i in range(n):
                row = touched[i]
                total, sums[row] = sums[row], 0
                if total + rest < threshold - TOLERANCE or (
                    row == query or (later_only and row < query)
                ):
                    continue
                for at in range(row_starts[row], row_starts[row + 1] if rest else 0):
                    total += values[at] * skipped[terms[at]]
                if total >= threshold - TOLERANCE:
                    keep_if_larger(&best[q, 0], best.shape[1], rank_key(<float>total, row))
            for at in range(cut, row_starts[query + 1]):
                skipped[terms[at]] = 0
