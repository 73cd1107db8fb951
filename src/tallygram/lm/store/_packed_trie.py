"""Tallygram's own `ModelStore`: a trie of bit-packed records, as in a `.tg` file."""

from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from tallygram.basics._arrays import F32, U32
from tallygram.basics._threads import map_over_ranges
from tallygram.corpus.vocabulary._vocabulary import WordTable
from tallygram.lm.store._base import ModelStore, verify_vocabulary
from tallygram.lm.store._packed_order import PackedOrder, WeightedLevel
from tallygram.lm.store._records import Records
from tallygram.lm.store._sample_fast import WordSampler
from tallygram.lm.store._trie_query import Query


class PackedTrie(ModelStore):
    """A model's bit-packed n-grams and their vocabulary. `ModelStore` documents the members.

    Attributes:
        has_all_ngrams: whether the trie is known to have all of a text's n-grams, unpruned. Then
            each n-gram's suffix is listed, and each n-gram below the top order is the suffix of a
            longer one unless it starts with `<s>`.
    """

    has_all_ngrams = False

    def __init__(
        self,
        vocabulary: WordTable,
        packed: Sequence[PackedOrder],
        closed: bool = False,
        file_ids: U32 | None = None,
    ) -> None:
        self._vocabulary, self.packed, self.closed = vocabulary, packed, closed
        self.order, self.ngram_counts = len(packed), tuple(order.size for order in packed)
        self.records, self._file_ids = Records(packed), file_ids
        self._samplers: dict[float, WordSampler] = {}
        self.kernel: Query = Query(self.records, vocabulary.lexicon, closed)

    def __reduce__(self) -> tuple[object, ...]:
        return PackedTrie, (self.vocabulary, self.packed, self.closed, self._file_ids)

    @property
    def vocabulary(self) -> WordTable:
        return self._vocabulary

    @property
    def file_ids(self) -> U32:
        if self._file_ids is None:
            return np.arange(len(self.vocabulary), dtype=np.uint32)
        return self._file_ids

    def levels(self) -> Iterator[WeightedLevel]:
        """Yield each order unpacked into columns, and validated, since the kernels trust them."""
        origin = self.vocabulary.origin
        verify_vocabulary(self.vocabulary)
        starts, backoffs = np.array([0, len(self.vocabulary)], np.uint32), np.zeros(1, np.float32)
        for k, order in enumerate(self.packed):
            words = np.empty(order.size, np.uint32)
            next_starts = np.empty(order.size + 1, np.uint32)
            log10 = np.empty(order.size, np.float32)
            next_backoffs = np.empty(order.size, np.float32)
            columns: dict[str, Any] = {
                "words": words,
                "first_children": next_starts,
                "log10": log10,
                "backoff": next_backoffs,
            }
            map_over_ranges(partial(self.records.unpack, k, **columns), order.size)
            level = WeightedLevel(words, starts, log10, backoffs)
            origin.require(level.is_sound(len(self.vocabulary)), f"its {k + 1}-grams are garbled")
            yield level
            starts, backoffs = next_starts, next_backoffs

    def get_sampler(self, temperature: float) -> WordSampler:
        """Return a sampler for this temperature. Only the most recent sampler is cached."""
        if (sampler := self._samplers.get(temperature)) is None:
            sampler = WordSampler(self.kernel, temperature)
            self._samplers = {temperature: sampler}
        return sampler

    def likeliest(self, context: Sequence[int], k: int) -> tuple[U32, F32]:
        # A key's high half is the log10 probability, encoded so that integers sort as the floats
        # do. Its low half is the word id with its bits inverted, so that the lower id wins a tie.
        keys = np.empty(max(1, min(k, len(self.vocabulary))), np.uint64)
        self.kernel.likeliest(
            np.array(context[-self.order :], np.uint32), self._words_by_probability, keys
        )
        keys = np.sort(keys[keys > 0])[::-1][:k]
        bits = (keys >> np.uint64(32)).astype(np.uint32)
        log10 = np.where(bits >> 31, bits & 0x7FFFFFFF, ~bits).view(np.float32)
        possible = log10 > -np.inf
        return ~keys.astype(np.uint32)[possible], log10[possible]

    @cached_property
    def _words_by_probability(self) -> U32:
        """All word ids, in descending order of unigram probability."""
        return np.argsort(-self.distribution([]), kind="stable").astype(np.uint32)
