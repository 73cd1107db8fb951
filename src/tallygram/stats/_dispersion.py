"""How widely and how evenly words are spread over a corpus's documents."""

from itertools import pairwise

import numpy as np

from tallygram.basics._arrays import F64, I64, U32, Array, Mask
from tallygram.basics._cache import cached_per_object
from tallygram.basics._threads import each, stream
from tallygram.corpus._corpus import Corpus
from tallygram.corpus.vocabulary._terms import Terms, of_kind
from tallygram.corpus.vocabulary._token_arrays import looked_up
from tallygram.stats import _dispersion_fast

# A corpus of one document is cut in so many, to tell how evenly a word is spread.
PARTS = 10
# Threads take about so many tokens at a time. It is fixed, as sums depend on it in the last digit.
_TOKENS_AT_ONCE = 1 << 21


def equal_cuts(corpus: Corpus, parts: int = PARTS) -> I64:
    """The offsets of so many equal stretches of its tokens."""
    return np.arange(parts + 1) * corpus.n_tokens // parts


def sizes_between(corpus: Corpus, cuts: I64) -> I64:
    """Return the number of words between each cut and the next. A word is a token with a letter."""
    is_counted: Mask = of_kind(corpus._types, "word")
    sizes, flags = np.empty(len(cuts) - 1, np.int64), is_counted.view(np.uint8)
    each(
        lambda p: _dispersion_fast.count_flagged(
            corpus.token_ids, flags, cuts[p[0] :], sizes[p[0] : p[1]]
        ),
        _batches(cuts),
    )
    return sizes


@cached_per_object
def document_sizes(corpus: Corpus) -> I64:
    """Return the number of words in each document."""
    return sizes_between(corpus, corpus._document_starts)


def spreads(corpus: Corpus, items: U32, rows: U32, totals: Array) -> tuple[I64, F64]:
    """For each row of a list: how many documents have it, and Gries's DP.

    DP is half the sum, over the documents, of |its share of the word - its share of the corpus|.

    Args:
        items: for each token of the corpus, a place in `rows`.
        rows: the row that counts each item; or, if none does, the number of rows.
        totals: each row's count.
    """
    cuts, sizes = corpus._document_starts, document_sizes(corpus)
    if corpus.n_documents == 1:
        cuts = equal_cuts(corpus)
        sizes = sizes_between(corpus, cuts)
    shares, inverses = sizes / max(1, sizes.sum()), 1 / np.append(totals, 1)
    ranges, excess = np.zeros(len(inverses), np.int64), np.zeros(len(inverses))
    for having, more in stream(
        lambda p: _dispersion_fast.spread(items, rows, cuts[p[0] :], shares[p[0] : p[1]], inverses),
        _batches(cuts),
    ):
        ranges, excess = ranges + having, excess + more
    return np.minimum(ranges[:-1], corpus.n_documents), np.where(excess < 1e-15, 0, excess)[:-1]


def term_spreads(corpus: Corpus, terms: Terms, listed: I64, totals: Array) -> tuple[I64, F64]:
    """`spreads` for the `listed` terms."""
    places = np.full(len(terms.vocabulary), len(listed), np.uint32)
    places[listed] = np.arange(len(listed))
    return spreads(corpus, corpus.token_ids, looked_up(places, terms.ids), totals)


def _batches(cuts: I64) -> list[tuple[int, int]]:
    """Runs of the stretches between the cuts, for threads."""
    edges = cuts.searchsorted(np.arange(0, max(cuts[-1], 1), _TOKENS_AT_ONCE))
    return list(pairwise([*np.unique(edges).tolist(), len(cuts) - 1]))
