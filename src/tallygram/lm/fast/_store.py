"""`FastStore`: the model store of `--layout fast`."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, pairwise
from typing import Any

import numpy as np

from tallygram.basics._arrays import U32, U64, Array
from tallygram.basics._simd import simd_allowed
from tallygram.corpus.vocabulary._vocabulary import MISSING, WordTable
from tallygram.lm.fast._list_followers import last_word_pairs, list_followers
from tallygram.lm.fast._query import HashQuery
from tallygram.lm.fast._table import HashTable, TableShape, build_table, read_table
from tallygram.lm.store._base import verify_vocabulary
from tallygram.lm.store._followers import Followers
from tallygram.lm.store._layout_store import LayoutStore
from tallygram.lm.store._model_data import ModelData
from tallygram.lm.store._packed_order import WeightedLevel
from tallygram.ngrams._trie import HIGHEST_ORDER
from tallygram.storage._validation import check_required, check_types

_TABLE_SCHEMA = {"size": int, "homes": int, "max_displacement": int}


class FastStore(LayoutStore):
    """A model's unigrams as an array by word id, and each higher order as a `HashTable`."""

    def __init__(
        self, vocabulary: WordTable, meta: Mapping[str, Any], arrays: Mapping[str, Array]
    ) -> None:
        super().__init__(vocabulary, meta, arrays)
        check_required(meta, {"tables": list, "has_all_suffixes": bool})
        check_types(arrays, f4="1.values", u1="1.has_children", u4="*.buckets followers*")
        self.order = len(meta["tables"]) + 1
        if self.order > HIGHEST_ORDER:
            raise ValueError("its order is too high")
        self._unigrams = arrays["1.values"]
        self._unigram_log10 = self._unigrams[::2]
        self._followers, self._follower_offsets = arrays["followers"], arrays["followers.offsets"]
        if len(self._follower_offsets) != len(vocabulary) + 1:
            raise ValueError("the vocabulary and the lists of followers differ in number")
        self._tables: list[HashTable] = []
        shape = None
        for order, entry in enumerate(meta["tables"], 2):
            check_required(entry, _TABLE_SCHEMA, "tables")
            is_top, buckets = order == self.order, arrays[f"{order}.buckets"]
            shape = TableShape.above(
                shape, len(vocabulary), is_top, entry["homes"], entry["max_displacement"]
            )
            self._tables.append(HashTable(shape, entry["size"], buckets))
            if not self._tables[-1].is_sound():
                raise ValueError(f"the table of {order}-grams has the wrong size")
        self.ngram_counts = (len(vocabulary), *(table.size for table in self._tables))
        self.kernel: HashQuery = HashQuery(
            vocabulary.lexicon,
            self._unigrams,
            arrays["1.has_children"],
            [(table.shape._asdict(), table.buckets) for table in self._tables],
            has_all_suffixes=meta["has_all_suffixes"],
            closed=self.closed,
            use_simd=simd_allowed(),
        )

    @staticmethod
    def encode(
        model: ModelData, bits: int | None, meta: dict[str, Any]
    ) -> Iterator[tuple[str, Array]]:
        """Yield the file's arrays. Only two levels and one table are in memory at a time."""
        n_words = len(model.store.vocabulary)
        meta.update(tables=[], has_all_suffixes=True)
        slots, links, shape = (
            np.arange(n_words, dtype=np.uint32),
            np.zeros(n_words, np.uint32),
            None,
        )
        word_pairs: list[U64] = []
        for order, (level, above) in enumerate(pairwise(chain(model.store.levels(), [None])), 1):
            assert level is not None
            if order == 1:
                yield from model.store.vocabulary.arrays().items()
                yield from _encode_unigrams(level, above)
            else:
                empty = TableShape.above(shape, n_words, above is None, 0, 0)
                (shape, size, buckets), slots = build_table(level, above, slots, empty)
                meta["tables"].append(
                    {
                        "size": size,
                        "homes": shape.n_homes,
                        "max_displacement": shape.max_displacement,
                    }
                )
                yield f"{order}.buckets", buckets
                del buckets
            if above is not None:
                links = above.links(level, links)
                no_suffix = np.flatnonzero(links == MISSING)
                meta["has_all_suffixes"] &= not len(no_suffix)
                # Any other n-gram ends in the same two words as its suffix does.
                nodes = np.arange(len(above)) if order == 1 else no_suffix
                word_pairs.append(last_word_pairs(above, level, nodes))
        yield from zip(
            ("followers", "followers.offsets"), list_followers(word_pairs, n_words), strict=True
        )

    def levels(self) -> Iterator[WeightedLevel]:
        """Yield each order as a trie level, which takes a sort of its n-grams."""
        verify_vocabulary(self.vocabulary)
        n_words = len(self.vocabulary)
        slots = np.arange(n_words, dtype=np.uint32)
        log10, backoffs = self._unigrams[::2].copy(), self._unigrams[1::2].copy()
        starts = np.array([0, n_words], np.uint32)
        yield WeightedLevel(slots.copy(), starts, log10, np.zeros(1, np.float32))
        for table in self._tables:
            level, slots, backoffs = read_table(table, slots, backoffs, self.vocabulary.origin)
            yield level

    def _score_followers(self, context: Sequence[int] | U32) -> Followers:
        recent = np.array(context[-self.order :], np.uint32)
        start, stop = self._follower_offsets[recent[-1] :][:2] if len(recent) else (0, 0)
        words = self._followers[start:stop]
        is_sound = words.max(initial=0) < self.ngram_counts[0]
        self.vocabulary.origin.require(is_sound, "a list of followers is garbled")
        log10 = np.empty(len(words), np.float32)
        return Followers(words, log10, np.float32(self.kernel.score_after(recent, words, log10)))


def _encode_unigrams(
    unigrams: WeightedLevel, bigrams: WeightedLevel | None
) -> Iterator[tuple[str, Array]]:
    """Yield the arrays of each word's two values, and of whether any bigram starts with it."""
    values = np.zeros((len(unigrams), 2), np.float32)
    has_children = np.zeros(len(unigrams), np.uint8)
    values[:, 0] = unigrams.log10
    if bigrams is not None:
        values[:, 1], has_children[:] = bigrams.backoffs, np.diff(bigrams.starts) > 0
    yield "1.values", values.ravel()
    yield "1.has_children", has_children
