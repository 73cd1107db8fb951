"""`ModelStore`: what holds a model's n-grams."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from tallygram.basics._arrays import F32, U8, U32, Array
from tallygram.corpus.vocabulary._vocabulary import WordList, WordTable
from tallygram.lm.store._packed_order import WeightedLevel
from tallygram.lm.store._query_base import Kernel
from tallygram.lm.store._sample_fast import Drawer
from tallygram.ngrams._symbols import BOS, UNK


class ModelStore(ABC):
    """A backoff model's n-grams, by word ids. Ids 0, 1 and 2 are `<unk>`, `<s>` and `</s>`.

    Attributes:
        kernel: the compiled code that looks words up and scores them.
        order: the length of the longest n-grams.
        ngram_counts: how many there are of each order.
        closed: whether unknown words are left out of every total.
    """

    kernel: Kernel
    order: int
    ngram_counts: tuple[int, ...]
    closed: bool

    @property
    @abstractmethod
    def vocabulary(self) -> WordTable:
        """The words, in the order of their ids."""

    @property
    @abstractmethod
    def file_ids(self) -> U32:
        """For each word, the id that KenLM gives it on loading the same file."""

    @abstractmethod
    def levels(self) -> Iterator[WeightedLevel]:
        """All the n-grams, an order at a time."""

    def drawer(self, temperature: float) -> Drawer | None:
        """What draws words quicker than from the whole `distribution`, if this store has that."""
        return None

    def facts(self) -> dict[str, Any]:
        """What `tallygram info` says of this store in particular."""
        return {}

    def ids(self, words: WordList) -> U32:
        """Each word's id, which is that of `<unk>` for one that is unknown."""
        ids = np.empty(len(words.offsets) - 1, np.uint32)
        self.kernel.ids(words.text, words.spans(), ids)
        return ids

    def score(self, words: U32, starts: Array) -> tuple[F32, U8]:
        """Each word's log10 probability and matched order. Contexts begin afresh at `starts`."""
        opens = np.zeros(len(words), np.uint8)
        opens[starts] = True
        log10, matched = np.empty(len(words), np.float32), np.empty(len(words), np.uint8)
        self.kernel.score(words, opens, log10, matched)
        return log10, matched

    def distribution(self, context: Sequence[int]) -> F32:
        """The log10 probability of every word after the context."""
        log10 = np.empty(self.ngram_counts[0], np.float32)
        self.kernel.distribution(np.array(context[-self.order :], np.uint32), log10)
        log10[BOS] = -np.inf
        return log10

    def likeliest(self, context: Sequence[int], k: int) -> tuple[U32, F32]:
        """Up to k possible next words, best first, and their log10 probabilities."""
        log10 = self.distribution(context)
        log10[UNK] = -np.inf
        least = np.partition(log10, -k)[-k] if 0 < k < len(log10) else -np.inf
        best = np.flatnonzero((log10 >= least) & (log10 > -np.inf))
        best = best[np.argsort(-log10[best], kind="stable")[:k]]
        return best.astype(np.uint32), log10[best]


def score_rows(store: ModelStore, rows: U32) -> F32:
    """The log10 probability of each row's last word after the others."""
    width = rows.shape[1]
    return store.score(rows.ravel(), np.arange(0, rows.size, width))[0][width - 1 :: width]
