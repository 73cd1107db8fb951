"""`SmallStore`: the `ModelStore` of a `.tg` file in the small layout."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from tallygram.basics._arrays import F32, U32, Array, are_offsets
from tallygram.basics._threads import map_over_ranges
from tallygram.corpus.vocabulary._vocabulary import WordTable
from tallygram.lm.small._blocks import Orders
from tallygram.lm.small._ngrams import SmallNgrams
from tallygram.lm.small._query import SmallKernel, build_word_slots
from tallygram.lm.store._base import verify_vocabulary
from tallygram.lm.store._followers import Followers
from tallygram.lm.store._layout_store import LayoutStore
from tallygram.lm.store._model_data import ModelData
from tallygram.lm.store._packed_order import WeightedLevel
from tallygram.ngrams._trie import Level, gather, unigram_level
from tallygram.storage._validation import check_types


class SmallStore(LayoutStore):
    """A model that stores ranks in place of words, and if it can, counts in place of values.

    `ModelStore` and `LayoutStore` document the members.
    """

    def __init__(
        self, vocabulary: WordTable, meta: Mapping[str, Any], arrays: Mapping[str, Array]
    ) -> None:
        super().__init__(vocabulary, meta, arrays)
        check_types(arrays, u1="words.text", u4="words.starts words.ids")
        self._ngrams = SmallNgrams.from_file(meta, arrays)
        self._orders, self._unigram_log10 = Orders(self._ngrams), self._ngrams.unigram_log10
        words = arrays["words.text"], arrays["words.starts"], arrays["words.ids"]
        self.kernel: SmallKernel = SmallKernel(self._orders, *words, self.closed)
        listed = (order.size - order.placeholders for order in self._ngrams.orders)
        self.order, self.ngram_counts = self._orders.order, (len(vocabulary), *listed)

    @staticmethod
    def encode(
        model: ModelData, bits: int | None, meta: dict[str, Any]
    ) -> Iterator[tuple[str, Array]]:
        """Yield the name and contents of each array of the model's file in the small layout.

        The layout's entries are added to the header `meta`. The values are quantized to `bits`, if
        that is given, unless the model can be stored exactly as counts.
        """
        from tallygram.lm.small._build import build_ngrams

        ngrams, bits = build_ngrams(model, bits)
        meta["higher_orders"] = ngrams.header()
        if bits:
            meta["details"] = {**meta["details"], "bits": bits}
        text, offsets = model.store.vocabulary.word_list
        starts = offsets.astype(np.uint32)
        yield "words.text", text
        yield "words.starts", starts
        yield "words.ids", build_word_slots(text, starts)
        yield from ngrams.arrays()

    def facts(self) -> dict[str, Any]:
        if self._ngrams.unigram_probabilities is not None:
            values = "exact, as counts"
        else:
            values = "quantized" if "bits" in self._meta.get("details", {}) else "exact, as floats"
        return {**super().facts(), "values": values}

    def levels(self) -> Iterator[WeightedLevel]:
        """Yield each order unpacked into columns, without the placeholders for missing suffixes."""
        is_context_listed = None
        for level, count in zip(self._unpack_levels(), self.ngram_counts, strict=True):
            is_listed = ~np.isnan(level.log10)
            listed = level
            if is_context_listed is not None and not (is_listed.all() and is_context_listed.all()):
                self._require(is_context_listed[level.parents()[is_listed]].all())
                shape = level.subset(is_listed, is_context_listed)
                backoffs = level.backoffs[is_context_listed]
                listed = WeightedLevel(shape.words, shape.starts, level.log10[is_listed], backoffs)
            self._require(len(listed) == count == np.count_nonzero(is_listed))
            is_context_listed = is_listed
            yield listed

    def _score_followers(self, context: Sequence[int] | U32) -> Followers:
        recent = np.array(context[-self.order :], np.uint32)
        words, log10, backoff = self.kernel.score_followers(recent)
        return Followers(words, log10, np.float32(backoff))

    def _unpack_levels(self) -> Iterator[WeightedLevel]:
        """Yield each order with its placeholders. It is validated, since the kernels trust it."""
        verify_vocabulary(self.vocabulary)
        shape, log10 = unigram_level(len(self.vocabulary)), self._unigram_log10.copy()
        level = WeightedLevel(shape.words, shape.starts, log10, np.zeros(1, np.float32))
        links, probabilities = np.zeros(len(level), np.uint32), self._ngrams.unigram_probabilities
        yield level
        for k in range(1, self.order):
            level, links, probabilities = self._unpack_level(k, level, links, probabilities)
            yield level

    def _unpack_level(
        self, k: int, below: Level, context_links: U32, lower: F32 | None
    ) -> tuple[WeightedLevel, U32, F32 | None]:
        """Return order k + 1, its suffix links and its probabilities, given those of order k."""
        size = self._ngrams.orders[k - 1].size
        starts, backoffs = np.empty(len(below) + 1, np.uint32), np.empty(len(below), np.float32)
        self._orders.unpack_contexts(k, starts, backoffs)
        self._require(are_offsets(starts, size))
        links, log10 = np.empty(size, np.uint32), np.empty(size, np.float32)
        probabilities = None if lower is None else np.empty(size, np.float32)

        def unpack(first: int, last: int) -> bool:
            inputs = starts, context_links, below.starts, lower
            return self._orders.unpack_ngrams(k, first, last, *inputs, links, probabilities, log10)

        self._require(all(map_over_ranges(unpack, len(below))))
        level = WeightedLevel(gather(below.words, links), starts, log10, backoffs)
        return level, links, probabilities

    def _require(self, condition: object) -> None:
        self.vocabulary.origin.require(condition, "its n-grams are garbled")
