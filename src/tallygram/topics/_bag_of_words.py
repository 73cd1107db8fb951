"""Represents documents as bags of words and their stems, with helpers for sparse matrices."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from tallygram.basics._arrays import F64, I64, Array
from tallygram.corpus._corpus import Corpus
from tallygram.corpus._matrix import term_counts
from tallygram.corpus.vocabulary._terms import Terms, folded_terms, stemmed_terms
from tallygram.corpus.vocabulary._vocabulary import WordList, WordTable, WordTableBuilder
from tallygram.text.words._stems import has_stemmer


class Bag:
    """A document-term matrix of word counts, together with the stem of each word.

    Args:
        counts: a sparse matrix with a row for each document, and a column for each of `words`.
        stems: a stem for each word, to use in place of the stemmer's.

    Attributes:
        stems, stem_ids: the distinct stems, and the index of each word's stem among them.
    """

    def __init__(
        self, counts: Any, words: WordTable, language: str, stems: Sequence[str] | None = None
    ) -> None:
        self.counts, self.words, self.language = counts, words, language
        if stems is None:
            self.stems, self.stem_ids = stems_of(words, language)
        else:
            builder = WordTableBuilder()
            self.stem_ids = builder.add(WordList.from_words(stems))
            self.stems = builder.finish()

    @classmethod
    def of(cls, corpus: Corpus, stop_words: frozenset[str]) -> "Bag":
        """Count the corpus's words and numbers in lower case, except the stop words."""
        counts, words = term_counts(corpus, stop_words=stop_words)
        return cls(counts, words, corpus.tokenizer.language)

    @cached_property
    def stem_counts(self) -> Any:
        """The matrix of counts with a row for each document and a column for each stem."""
        return self.counts @ one_hot_matrix(self.stem_ids, len(self.stems))

    def commonest_words(self, stems: Array) -> list[str]:
        """Return the most frequent word for each of these stem ids."""
        return self.words.spell(self._commonest_word_ids[stems])

    @cached_property
    def _commonest_word_ids(self) -> Array:
        """The id of the most frequent word of each stem."""
        order = np.lexsort((-self.counts.sum(axis=0), self.stem_ids))
        return order[self.stem_ids[order].searchsorted(np.arange(len(self.stems)))]


def stems_of(words: WordTable, language: str) -> Terms:
    """Return the words' stems. In a language with no stemmer, a word is its own stem."""
    return stemmed_terms(words, language) if has_stemmer(language) else folded_terms(words, False)


def one_hot_matrix(columns: Array, width: int) -> Any:
    """Return a sparse one-hot matrix, whose row i has a single 1 in column `columns[i]`."""
    index = np.arange(len(columns) + 1, dtype=np.int32)
    entries = np.ones(len(columns), np.float32), columns.astype(np.int32), index
    return sparse.csr_array(entries, (len(columns), width))


def row_lengths(matrix: Any) -> F64:
    """Return the Euclidean length of each row."""
    lengths: F64 = np.sqrt(matrix.power(2).sum(axis=1), dtype=float)
    return lengths


def normalize_rows(matrix: Any) -> Any:
    """Return a copy of a CSR matrix with each row that is not empty scaled to length 1."""
    matrix = matrix.astype(np.result_type(matrix.dtype, np.float32))
    matrix.eliminate_zeros()
    matrix.data /= np.repeat(row_lengths(matrix), np.diff(matrix.indptr))
    return matrix


def find_first_copies(matrix: Any) -> I64:
    """Return, for each row of a CSR matrix, the index of the first row stored identically."""
    firsts: dict[bytes, int] = {}
    rows = (slice(*ends) for ends in pairwise(matrix.indptr.tolist()))
    keys = (matrix.indices[row].tobytes() + matrix.data[row].tobytes() for row in rows)
    return np.array([firsts.setdefault(key, number) for number, key in enumerate(keys)], np.int64)


def select_top_per_group(groups: Array, values: Array, top: int) -> Array:
    """Return the indices of each group's `top` highest values, by group and then best first."""
    order = np.lexsort((-values, groups))
    ordered = groups[order]
    return order[np.arange(len(order)) - ordered.searchsorted(ordered) < top]
