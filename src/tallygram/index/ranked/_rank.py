"""Scores documents for a request: BM25, TF-IDF cosine, and RM3 feedback.

There are N documents, of which n have the term t. It occurs tf times in the document d, and qtf
times in the query. A phrase or a wildcard counts as one term. The length dl of d is its number of
words less stop words, and avgdl is the mean of dl.

    BM25(d) = sum over t of  qtf × idf × tf (k1 + 1) / (tf + k1 (1 - b + b dl / avgdl))
        idf = ln(1 + (N - n + 0.5) / (n + 0.5)) = ln((N + 1) / (n + 0.5))

    cosine(d) = sum over t of  (qtf × idf) (tf × idf) / (|query| |d|)
          idf = 1 + ln((1 + N) / (1 + n)), and |x| is the length of x's vector of count × idf

Each is split three ways: a weight for each term (`_bm25`, `_cosine`), a norm for each document
(`_ranker`), and the sum, which the kernel `Ranker` takes. The tests check the first against
`bm25`, a plain Python version, and the second against scikit-learn.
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
from tallygram.index.postings._inverted_index import Inverted
from tallygram.index.postings._postings_fast import Ranker
from tallygram.index.ranked._match import Request

# RM3, with the settings that are usual for it.
_FEEDBACK_DOCUMENTS = 10
_FEEDBACK_TERMS = 20
_QUERY_SHARE = 0.5

# The best documents' numbers, and their scores.
Hits = tuple[list[int], list[float]]
# A term's weight, the documents that have it, and its count in each.
_Term = tuple[float, U32, Array]


@dataclass(frozen=True)
class Ranking:
    """One way to score one index."""

    index: Inverted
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
        """The best documents' numbers and scores. Of equals, the earlier comes first."""
        if not feedback:
            return self._best(request.terms, 1, request, top)
        weights = self._expansion(*self._best(request.terms, 1, request, _FEEDBACK_DOCUMENTS))
        share = _QUERY_SHARE / max(1, request.terms.total() + len(request.lists))
        for term, times in request.terms.items():
            weights[term] = weights.get(term, 0) + share * times
        return self._best(weights, share, request, top)

    def _best(self, terms: Mapping[int, float], share: float, request: Request, top: int) -> Hits:
        """Score by the weighted `terms`, and by each phrase or wildcard with the weight `share`."""
        asked = [(times, *self.index.documents_of(term)) for term, times in terms.items()]
        asked += [(share, *listed) for listed in request.lists]
        weighted = self._bm25(asked) if self.name == "bm25" else self._cosine(asked)
        weighted.sort(key=itemgetter(0), reverse=True)
        return self._ranker.best(weighted, request.allowed, min(top, len(self.index.lengths)))

    def _bm25(self, asked: list[_Term]) -> list[_Term]:
        """Weigh each term by qtf (k1 + 1) idf. The kernel multiplies that by tf / (tf + norm)."""
        total, scale = len(self.index.lengths) + 1, self.k1 + 1
        return [
            (qtf * scale * math.log(total / (len(documents) + 0.5)), documents, counts)
            for qtf, documents, counts in asked
        ]

    def _cosine(self, asked: list[_Term]) -> list[_Term]:
        """Weigh each term by qtf idf² / |query|. The kernel multiplies that by tf / norm."""
        asked = [entry for entry in asked if len(entry[1])]
        idfs = inverse_frequencies(
            np.array([len(documents) for _, documents, _ in asked]), len(self.index.lengths)
        )
        query = idfs * [qtf for qtf, _, _ in asked]
        weights = query / np.linalg.norm(query) * idfs
        return [
            (weight, documents, counts)
            for weight, (_, documents, counts) in zip(weights.tolist(), asked, strict=True)
        ]

    def _expansion(self, numbers: list[int], scores: list[float]) -> dict[int, float]:
        """The terms most frequent in the best documents, each document weighted by its score."""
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
