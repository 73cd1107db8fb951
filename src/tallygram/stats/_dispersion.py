"""Measures the dispersion of words: how many documents have them, and how evenly."""

from itertools import pairwise

import numpy as np

from tallygram.basics._arrays import F64, I64, U32, Array, Mask
from tallygram.basics._cache import cached_per_object
from tallygram.basics._threads import parallel_imap, parallel_map
from tallygram.corpus._corpus import Corpus
from tallygram.corpus.vocabulary._terms import Terms, mask_of_kind
from tallygram.corpus.vocabulary._token_arrays import look_up_ids
from tallygram.stats import _dispersion_fast

# To measure dispersion in a corpus of one document, it is cut into this many equal parts.
PARTS = 10
# A thread takes about this many tokens at a time. The number is fixed, since the last digit of a
# floating-point sum depends on it.
_TOKENS_PER_BATCH = 1 << 21


def cut_into_equal_parts(corpus: Corpus, parts: int = PARTS) -> I64:
    """Return the token offsets that divide the corpus into `parts` equal parts."""
    return np.arange(parts + 1) * corpus.n_tokens // parts


def count_words_between(corpus: Corpus, cuts: I64) -> I64:
    """Return the number of words between each cut and the next. A word is a token with a letter."""
    is_counted: Mask = mask_of_kind(corpus._types, "word")
    sizes, flags = np.empty(len(cuts) - 1, np.int64), is_counted.view(np.uint8)
    parallel_map(
        lambda p: _dispersion_fast.count_flagged(
            corpus.token_ids, flags, cuts[p[0] :], sizes[p[0] : p[1]]
        ),
        _split_into_batches(cuts),
    )
    return sizes


@cached_per_object
def document_sizes(corpus: Corpus) -> I64:
    """Return the number of words in each document."""
    return count_words_between(corpus, corpus._document_starts)


def compute_dispersion(corpus: Corpus, items: U32, rows: U32, totals: Array) -> tuple[I64, F64]:
    """Return the document frequency and the dispersion (Gries's DP) of each row of a word list.

    DP is half the sum, over the documents, of the absolute difference between the document's
    share of the word's tokens and its share of the corpus.

    Args:
        items: for each token of the corpus, an index into `rows`.
        rows: the row that counts each item, or the number of rows if no row counts it.
        totals: the count of each row.
    """
    cuts, sizes = corpus._document_starts, document_sizes(corpus)
    if corpus.n_documents == 1:
        cuts = cut_into_equal_parts(corpus)
        sizes = count_words_between(corpus, cuts)
    shares, inverses = sizes / max(1, sizes.sum()), 1 / np.append(totals, 1)
    ranges, excess = np.zeros(len(inverses), np.int64), np.zeros(len(inverses))
    for batch_ranges, batch_excess in parallel_imap(
        lambda p: _dispersion_fast.sum_dispersion(
            items, rows, cuts[p[0] :], shares[p[0] : p[1]], inverses
        ),
        _split_into_batches(cuts),
    ):
        ranges, excess = ranges + batch_ranges, excess + batch_excess
    return np.minimum(ranges[:-1], corpus.n_documents), np.where(excess < 1e-15, 0, excess)[:-1]


def compute_term_dispersion(
    corpus: Corpus, terms: Terms, listed: I64, totals: Array
) -> tuple[I64, F64]:
    """Return the document frequency and Gries's DP of the terms with the ids `listed`."""
    places = np.full(len(terms.vocabulary), len(listed), np.uint32)
    places[listed] = np.arange(len(listed))
    return compute_dispersion(corpus, corpus.token_ids, look_up_ids(places, terms.ids), totals)


def _split_into_batches(cuts: I64) -> list[tuple[int, int]]:
    """Group the parts between `cuts` into batches for threads, as (first, stop) indexes."""
    edges = cuts.searchsorted(np.arange(0, max(cuts[-1], 1), _TOKENS_PER_BATCH))
    return list(pairwise([*np.unique(edges).tolist(), len(cuts) - 1]))
