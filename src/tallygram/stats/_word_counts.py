"""How often each word, or n-gram of words, is in each document; and how evenly it is spread."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from tallygram.basics._arrays import F64, I64, Array
from tallygram.corpus._corpus import Corpus
from tallygram.corpus._matrix import term_counts
from tallygram.corpus.vocabulary._terms import folded_terms, of_kind, of_other_pos, stopped
from tallygram.corpus.vocabulary._vocabulary import WordList, WordTable
from tallygram.frequencies._empty_result_hints import Sieve, other_pos_reason
from tallygram.reading.core._blocks import VISIBLE_SPACE
from tallygram.reading.core._source import no_text
from tallygram.stats._candidates import NO_WORD, stop_word_reason, term_totals
from tallygram.stats._dispersion import (
    PARTS,
    document_sizes,
    equal_cuts,
    sizes_between,
    term_spreads,
)


def unit_of(by: str, n: int = 1) -> str:
    """Return what the size of a corpus is a number of, for the note under a table."""
    unit = "words" if by in ("word", "lemma") else "tags"
    return unit if n == 1 else f"runs of {n} {unit}"


def deviation_of_proportions(counts: Any, sizes: I64) -> F64:
    """Return Gries's DP of each column of `counts`, whose rows are parts with these `sizes`."""
    entries = counts.tocoo()
    entries.eliminate_zeros()
    expected = (sizes / sizes.sum())[entries.row]
    observed = entries.data / counts.sum(axis=0)[entries.col]
    # The excesses and the shortfalls are equal, and only rows that have the word can be in excess.
    excess = np.maximum(observed - expected, 0)
    return np.bincount(entries.col, excess, counts.shape[1]).astype(float)


class Totals(NamedTuple):
    """How often each of a corpus's `terms` occurs. Punctuation and numbers have a count of 0.

    Attributes:
        spread: for some of the terms, how many documents have each, and its Gries's DP.
    """

    counts: Array
    terms: WordTable
    spread: Callable[[I64], tuple[Array, F64]]

    @classmethod
    def of(cls, corpus: Corpus, keep_case: bool, n: int) -> "Totals":
        """Count them. Single words need no matrix of documents, which is far quicker."""
        if n == 1:
            folded = folded_terms(corpus._types, not keep_case)
            totals = term_totals(corpus, folded.vocabulary) * of_kind(folded.vocabulary, "word")
            if not totals.any():
                raise no_text(corpus._name)
            return cls(
                totals,
                folded.vocabulary,
                lambda rows: term_spreads(corpus, folded, rows, totals[rows]),
            )
        counts, terms = word_counts(corpus, keep_case, n)

        def spread(rows: I64) -> tuple[Array, F64]:
            parts, sizes = counts, document_sizes(corpus)
            if corpus.n_documents == 1:
                parts = word_counts(corpus, keep_case, n, PARTS)[0]
                sizes = sizes_between(corpus, equal_cuts(corpus))
            having = np.bincount(counts.indices, minlength=len(terms))
            return having[rows], deviation_of_proportions(parts, sizes)[rows]

        return cls(counts.sum(axis=0), terms, spread)


def listable(counts: Array, terms: WordTable, stops: frozenset[str], n: int = 1) -> Sieve:
    """The terms that may be listed: those that occur, and are neither numbers nor stop words.

    For `n` above 1, that is asked of an n-gram's first and last words.
    """
    sieve = Sieve(counts, lambda term: terms[term].replace(VISIBLE_SPACE, " "))
    sieve.keep(~of_other_pos(terms)[sieve.rows], other_pos_reason())
    parts = [terms] if n == 1 else [_words_at(terms, place) for place in (0, -1)]
    sieve.keep(np.all([of_kind(each, "word") for each in parts], 0)[sieve.rows], NO_WORD)
    sieve.keep(~np.any([stopped(each, stops) for each in parts], 0)[sieve.rows], stop_word_reason())
    return sieve


def _words_at(ngrams: WordTable, place: int) -> WordTable:
    words = (each.split(VISIBLE_SPACE)[place] for each in ngrams)
    return WordTable(WordList.from_words(words), ngrams.language)


def word_counts(
    corpus: Corpus, keep_case: bool, n: int = 1, parts: int = 0
) -> tuple[Any, WordTable]:
    """A sparse matrix of documents by terms, and the terms. Punctuation is not counted.

    For `n` above 1 a term is a run of so many words within a sentence, joined by `▁`.
    If `parts` is given too, so many equal parts of the corpus stand for its documents.
    """
    if n == 1:
        counts, terms = term_counts(corpus, keep_case)
    else:
        cuts = equal_cuts(corpus, parts) if parts else corpus._document_starts
        counts, terms = _ngram_counts(corpus, keep_case, n, cuts)
    if not counts.nnz:
        raise no_text(corpus._name)
    return counts, terms


def _ngram_counts(corpus: Corpus, keep_case: bool, n: int, cuts: I64) -> tuple[Any, WordTable]:
    from scipy import sparse

    words, ids = folded_terms(corpus._types, not keep_case)
    tokens = ids[corpus.token_ids]
    usable = of_kind(words, "word")[tokens]
    sizes = np.diff(corpus.sentence_offsets)
    room = np.repeat(corpus.sentence_offsets[1:], sizes) - np.arange(len(tokens))
    starts = np.flatnonzero(usable & (room >= n))
    for step in range(1, n):
        starts = starts[usable[starts + step]]
    columns, firsts = tokens[starts].astype(np.int64), starts
    for step in range(1, n):
        keys = columns * len(words) + tokens[starts + step]
        _, places, columns = np.unique(keys, return_index=True, return_inverse=True)
        firsts = starts[places]
    spelt = zip(*(words.spell(tokens[firsts + step]) for step in range(n)), strict=True)
    terms = WordTable(WordList.from_words(map(VISIBLE_SPACE.join, spelt)), words.language)
    entries = np.ones(len(starts), np.int64), (cuts.searchsorted(starts, "right") - 1, columns)
    return sparse.csr_array(entries, (len(cuts) - 1, len(terms))), terms
