"""Gives a code to each distinct value of a column, with the smallest codes for the commonest."""

import numpy as np

from tallygram.basics._arrays import F32, U8, U32, Array
from tallygram.corpus.vocabulary._vocabulary import WordTableBuilder
from tallygram.ngrams._trie import gather, tally

_VALUES_PER_BATCH = 1 << 18


class CodeAssigner:
    """Numbers the distinct rows of a table that arrives in parts. Rows are compared as bytes."""

    def __init__(self, n_rows: int, row_bytes: int) -> None:
        self._distinct, self._row_bytes = WordTableBuilder(), row_bytes
        self._ids, self._n_added = np.empty(n_rows, np.uint32), 0

    @property
    def n_distinct(self) -> int:
        """The number of distinct rows so far."""
        return len(self._distinct)

    def add(self, rows: Array) -> None:
        """Add the next rows, which must take under 4 GiB."""
        bounds = np.arange(len(rows) + 1, dtype=np.uint32) * np.uint32(self._row_bytes)
        ids = self._distinct.add_spans(rows.view(np.uint8), np.repeat(bounds, 2)[1:-1])
        self._ids[self._n_added :][: len(ids)] = ids
        self._n_added += len(ids)

    def finish(self) -> tuple[U32, U8]:
        """Return each row's code, and the bytes of the distinct rows, sorted by code."""
        lines = self._distinct.finish().word_list.text.reshape(-1, self._row_bytes + 1)
        by_frequency = np.argsort(~tally(self._ids, len(lines)), kind="stable")
        codes = gather(np.argsort(by_frequency).astype(np.uint32), self._ids)
        return codes, lines[by_frequency, :-1].ravel()


def encode_floats(values: F32) -> tuple[U32, F32 | None]:
    """Return codes and a codebook that lose nothing, or the floats' own bits if that is smaller."""
    assigner = CodeAssigner(len(values), values.itemsize)
    for start in range(0, len(values), _VALUES_PER_BATCH):
        assigner.add(values[start : start + _VALUES_PER_BATCH])
        saved_bits = len(values) * (32 - assigner.n_distinct.bit_length())
        if 32 * assigner.n_distinct >= saved_bits:
            return values.view(np.uint32), None
    codes, codebook = assigner.finish()
    return codes, codebook.view(np.float32) if len(codebook) else None
