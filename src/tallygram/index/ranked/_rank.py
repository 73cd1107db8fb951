"""Scores documents for a request: BM25, TF-IDF cosine, and RM3 feedback.

There are N documents, of which n have the term t. It occurs tf times in the document d, and qtf
times in the query. A phrase or a wildcard counts as one term. The length dl of d is its number of
words without stop words, and avgdl is the mean of dl.

    BM25(d) = sum over t of  qtf × idf × tf (k1 + 1) / (tf + k1 (1 - b + b dl / avgdl))
        idf = ln(1 + (N - n + 0.5) / (n + 0.5)) = ln((N + 1) / (n + 0.5))

    cosine(d) = sum over t of  (qtf × idf) (tf × idf) / (|query| |d|)
          idf = 1 + ln((1 + N) / (1 + n)), and |x| is the length of x's vector of count × idf

Each formula is computed in three parts: a weight for each term (`_weigh_for_bm25`,
`_weigh_for_cosine`), a norm for each document (`_ranker`), and the sum, which the kernel `Ranker`
takes. The tests check BM25 against a plain Python version, and the cosine against scikit-learn.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from operator import itemgetter

import numpy as np

from tallygram.basics._arrays import U32, Array
from tallygram.corpus._matrix import inverse_frequencies
from tallygram.corpus.vocabulary._vocabulary import MISSING
from tallygram.errors import check_choice, check_range
from tallygram.index.postings._inverted_index import InvertedIndex
from tallygram.index.postings._postings_fast import Ranker
from tallygram.index.ranked._match import Request

# These are the usual settings for RM3 feedback.
_FEEDBACK_DOCUMENTS = 10
_FEEDBACK_TERMS = 20
_QUERY_SHARE = 0.5

# Hits are the best documents' numbers, and their scores.
Hits = tuple[list[int], list[float]]
# A term is given as its weight, the documents that have it, and its count in each.
_Term = tuple[float, U32, Array]


@dataclass(frozen=True)
class Ranking:
    """Ranks the documents of one index by BM25 or TF-IDF cosine, with fixed parameters."""

    index: InvertedIndex
    name: str
    k1: float
    b: float

    def __post_init__(self) -> None:
        check_choice("ranking", self.name, ("bm25", "tfidf"))
        check_range("k1", self.k1, 0, 1000)
        check_range("b", self.b, 0, 1)

    @cached_property
    def _ranker(self) -> Ranker:
        """The kernel, with each document's norm: k1 (1 - b + b dl / avgdl), or |d| for the cosine.

        A document of nothing but stop words has a vector of length 0, and gets the norm 1.
        """
        if self.name == "tfidf":
            return Ranker(np.maximum(self.index.norms, 1), False)
        mean = self.index.lengths.mean() if self.index.lengths.any() else 1
        lengths = self.index.lengths / mean
        return Ranker((self.k1 * (1 - self.b + self.b * lengths)).astype(np.float32), True)

    def best(self, request: Request, top: int, feedback: bool) -> Hits:
        """Return the `top` documents' numbers and scores. Ties go to the earlier document.

        With `feedback`, terms from the best documents are first added to the query (RM3).
        """
        if not feedback:
            return self._rank_by_terms(request.terms, 1, request, top)
        weights = self._find_expansion_terms(
            *self._rank_by_terms(request.terms, 1, request, _FEEDBACK_DOCUMENTS)
        )
        share = _QUERY_SHARE / max(1, request.terms.total() + len(request.lists))
        for term, times in request.terms.items():
            weights[term] = weights.get(term, 0) + share * times
        return self._rank_by_terms(weights, share, request, top)

    def _rank_by_terms(
        self, terms: Mapping[int, float], share: float, request: Request, top: int
    ) -> Hits:
        """Rank by the weighted `terms`, and by each phrase or wildcard with weight `share`."""
        query_terms = [(times, *self.index.documents_of(term)) for term, times in terms.items()]
        query_terms += [(share, *listed) for listed in request.lists]
        weighted = (
            self._weigh_for_bm25(query_terms)
            if self.name == "bm25"
            else self._weigh_for_cosine(query_terms)
        )
        weighted.sort(key=itemgetter(0), reverse=True)
        return self._ranker.best(weighted, request.allowed, min(top, len(self.index.lengths)))

    def _weigh_for_bm25(self, query_terms: list[_Term]) -> list[_Term]:
        """Weigh each term by qtf (k1 + 1) idf. The kernel multiplies that by tf / (tf + norm)."""
        total, scale = len(self.index.lengths) + 1, self.k1 + 1
        return [
            (qtf * scale * math.log(total / (len(documents) + 0.5)), documents, counts)
            for qtf, documents, counts in query_terms
        ]

    def _weigh_for_cosine(self, query_terms: list[_Term]) -> list[_Term]:
        """Weigh each term by qtf idf² / |query|. The kernel multiplies that by tf / norm."""
        query_terms = [entry for entry in query_terms if len(entry[1])]
        idfs = inverse_frequencies(
            np.array([len(documents) for _, documents, _ in query_terms]), len(self.index.lengths)
        )
        query = idfs * [qtf for qtf, _, _ in query_terms]
        weights = query / np.linalg.norm(query) * idfs
        return [
            (weight, documents, counts)
            for weight, (_, documents, counts) in zip(weights.tolist(), query_terms, strict=True)
        ]

    def _find_expansion_terms(self, numbers: list[int], scores: list[float]) -> dict[int, float]:
        """Return the RM3 expansion terms of the best documents, with their weights.

        They are the terms most frequent in those documents, each document weighted by its score.
        """
        index = self.index
        texts = [forms[forms != MISSING] for forms in map(index.forms_in, numbers)]
        texts = [index.form_terms[forms[index.stops[forms] == 0]] for forms in texts]
        shares = [score / max(1, len(text)) for score, text in zip(scores, texts, strict=True)]
        terms, places = np.unique(
            np.concatenate([np.empty(0, np.uint32), *texts]), return_inverse=True
        )
        weights = (
            np.bincount(places, np.repeat(shares, [len(text) for text in texts]))
            if len(terms)
            else np.empty(0)
        )
        best = np.argsort(-weights, kind="stable")[:_FEEDBACK_TERMS]
        best = best[weights[best] > 0]
        weights = (1 - _QUERY_SHARE) * weights[best] / weights[best].sum()
        return dict(zip(terms[best].tolist(), weights.tolist(), strict=True))
