"""Documents as bags of stems, which remember the words that they came from."""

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
    """How often each document has each word, and which stem each word has.

    Args:
        counts: a sparse matrix with a row for each document, and a column for each of `words`.
        stems: a stem for each word, in place of the stemmer's.

    Attributes:
        stems, stem_ids: the distinct stems, and each word's place among them.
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
        """The corpus's words and numbers, in lower case."""
        counts, words = term_counts(corpus, stop_words=stop_words)
        return cls(counts, words, corpus.tokenizer.language)

    @cached_property
    def stem_counts(self) -> Any:
        """A column for each stem."""
        return self.counts @ indicator(self.stem_ids, len(self.stems))

    def usual_words(self, stems: Array) -> list[str]:
        """The commonest word of each of these stems."""
        return self.words.spell(self._usual[stems])

    @cached_property
    def _usual(self) -> Array:
        order = np.lexsort((-self.counts.sum(axis=0), self.stem_ids))
        return order[self.stem_ids[order].searchsorted(np.arange(len(self.stems)))]


def stems_of(words: WordTable, language: str) -> Terms:
    """The words' stems. In a language with no stemmer, a word is its own stem."""
    return stemmed_terms(words, language) if has_stemmer(language) else folded_terms(words, False)


def indicator(columns: Array, width: int) -> Any:
    """A matrix whose row i has a single 1, in `columns[i]`."""
    index = np.arange(len(columns) + 1, dtype=np.int32)
    entries = np.ones(len(columns), np.float32), columns.astype(np.int32), index
    return sparse.csr_array(entries, (len(columns), width))


def row_lengths(matrix: Any) -> F64:
    """The Euclidean length of each row."""
    lengths: F64 = np.sqrt(matrix.power(2).sum(axis=1), dtype=float)
    return lengths


def unit_rows(matrix: Any) -> Any:
    """A CSR matrix with each row scaled to length 1, unless it is empty."""
    matrix = matrix.astype(np.result_type(matrix.dtype, np.float32))
    matrix.eliminate_zeros()
    matrix.data /= np.repeat(row_lengths(matrix), np.diff(matrix.indptr))
    return matrix


def first_copies(matrix: Any) -> I64:
    """For each row of a CSR matrix, the first row that is stored just as it is."""
    firsts: dict[bytes, int] = {}
    rows = (slice(*ends) for ends in pairwise(matrix.indptr.tolist()))
    keys = (matrix.indices[row].tobytes() + matrix.data[row].tobytes() for row in rows)
    return np.array([firsts.setdefault(key, number) for number, key in enumerate(keys)], np.int64)


def best_in_groups(groups: Array, values: Array, most: int) -> Array:
    """The places of the `most` highest values of each group, by group and then best first."""
    order = np.lexsort((-values, groups))
    ordered = groups[order]
    return order[np.arange(len(order)) - ordered.searchsorted(ordered) < most]
