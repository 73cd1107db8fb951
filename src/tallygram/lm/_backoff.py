"""A backoff model at the level of word ids."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from tallygram._arrays import F32, U8, U32, Array
from tallygram.corpus._vocabulary import Vocabulary
from tallygram.lm._packing import PackedOrder, Weights
from tallygram.lm._query import Query
from tallygram.lm._records import Records
from tallygram.ngrams._symbols import BOS


class BackoffModel:
    """The packed n-grams and their vocabulary, with the query kernel's calls in array terms.

    If the vocabulary is `closed`, unknown words are left out of every total.
    """

    def __init__(
        self, vocabulary: Vocabulary, packed: Sequence[PackedOrder], closed: bool = False
    ) -> None:
        self.vocabulary, self.packed, self.closed = vocabulary, packed, closed
        self.order = len(packed)
        self.records = Records(packed)
        self.query = Query(self.records, vocabulary._lexicon, closed)

    def __reduce__(self) -> tuple[object, ...]:
        return BackoffModel, (self.vocabulary, self.packed, self.closed)

    def levels(self) -> Iterator[Weights]:
        """Each order as columns again, checked, since the kernels that take those trust them."""
        origin, listed = self.vocabulary._origin, self.vocabulary._verified()
        origin.require(
            listed.lines() == listed.text.tobytes()
            and np.array_equal(self.vocabulary._ids(listed), np.arange(len(self.vocabulary))),
            "a word is listed twice, or has a space",
        )
        starts, backoffs = np.array([0, len(self.vocabulary)], np.uint32), np.zeros(1, np.float32)
        for k, order in enumerate(self.packed):
            words, firsts = np.empty(order.size, np.uint32), np.empty(order.size + 1, np.uint32)
            log10, own = np.empty(order.size, np.float32), np.empty(order.size, np.float32)
            self.records.unpack(k, words, firsts, log10, own)
            level = Weights(words, starts, log10, backoffs)
            origin.require(level.is_sound(len(self.vocabulary)), f"its {k + 1}-grams are garbled")
            yield level
            starts, backoffs = firsts, own

    def score(self, words: U32, starts: Array) -> tuple[F32, U8]:
        """Each word's log10 probability and matched order. Contexts begin afresh at `starts`."""
        opens = np.zeros(len(words), np.uint8)
        opens[starts] = True
        log10, matched = np.empty(len(words), np.float32), np.empty(len(words), np.uint8)
        self.query.score(words, opens, log10, matched)
        return log10, matched

    def score_rows(self, rows: U32) -> F32:
        """The log10 probability of each row's last word after the others."""
        width = rows.shape[1]
        return self.score(rows.ravel(), np.arange(0, rows.size, width))[0][width - 1 :: width]

    def distribution(self, context: Sequence[int]) -> F32:
        """The log10 probability of every word after the context."""
        log10 = np.empty(len(self.vocabulary), np.float32)
        self.query.distribution(np.array(context[-self.order :], np.uint32), log10)
        log10[BOS] = -np.inf
        return log10

    def likeliest(self, context: Sequence[int], k: int) -> tuple[U32, F32]:
        """Up to k possible next words, best first, and their log10 probabilities."""
        keys = np.empty(max(1, min(k, len(self.vocabulary))), np.uint64)
        self.query.likeliest(np.array(context[-self.order :], np.uint32), self._by_unigram, keys)
        keys = np.sort(keys[keys > 0])[::-1][:k]
        bits = (keys >> np.uint64(32)).astype(np.uint32)
        log10 = np.where(bits >> 31, bits & 0x7FFFFFFF, ~bits).view(np.float32)
        possible = log10 > -np.inf
        return ~keys.astype(np.uint32)[possible], log10[possible]

    @cached_property
    def _by_unigram(self) -> U32:
        return np.argsort(-self.distribution([]), kind="stable").astype(np.uint32)
