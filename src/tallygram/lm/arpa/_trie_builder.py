"""Builds a model's trie one order at a time, from unsorted n-grams whose words are still text.

An n-gram's context is found by a 64-bit hash of its words, so only its last word is looked up in
the vocabulary. If two contexts share a hash, the n-grams that extend them are left to the caller,
which adds them by the slower method that uses word ids.
"""

import threading
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tallygram.basics._arrays import F32, U8, U32, U64, offsets_of
from tallygram.basics._heap import release_free_memory
from tallygram.basics._threads import parallel_map, partition_range
from tallygram.corpus.vocabulary._vocabulary import MISSING
from tallygram.lm.arpa import _trie_builder_fast
from tallygram.lm.store._from_ngram_list import NgramList
from tallygram.lm.store._packed_order import WeightedLevel
from tallygram.ngrams._trie import Level, add_tally, word_ids_of_nodes

# An order is sorted in up to 2 ^ _GROUP_BITS groups of contexts, so that each fits in the cache.
_GROUP_BITS = 8
_MIN_GROUP_SIZE_BITS = 10
# Batches share arrays of this many entries. Freeing so large an array returns its memory to the
# system, which freeing many small ones does not.
_ENTRIES_PER_ARRAY = 1 << 22


class PartitionedNgrams(NamedTuple):
    """A batch of n-grams of one order, partitioned by context into groups that are sorted apart.

    Attributes:
        entries: a row for each n-gram, with its context's node, its last word, and the bits of its
            log10 probability and, below the highest order, its backoff weight.
        offsets: where each group starts among the rows.
    """

    entries: U32
    offsets: list[int]


def hash_words(data: bytes | U8, spans: U32) -> U64:
    """Return a 64-bit hash of each word, given its start and stop in `data`."""
    keys = np.empty(len(spans) // 2, np.uint64)
    _trie_builder_fast.hash_words(data, spans, keys)
    return keys


class GrowingTrie:
    """A builder that adds one order at a time to a trie.

    It holds only the highest order so far, as a hash table in which the n-grams of the next order
    find their contexts.

    Args:
        top: the model's order.
        word_hashes: the `hash_words` hash of each word, indexed by word id.
    """

    def __init__(self, top: int, word_hashes: U64) -> None:
        self._top, self._word_hashes = top, word_hashes
        # For each order so far, the entries that repeat an earlier one.
        self._repeats: list[U32] = []
        self._lock = threading.Lock()
        self._set_contexts(np.ones(1, np.uint64), np.zeros(1, np.float32))

    def _set_contexts(self, keys: U64, backoffs: F32) -> None:
        """Make the n-grams with these hashes the current contexts, and build their hash table."""
        self._is_top = len(self._repeats) + 1 == self._top
        self._n_contexts, self._backoffs = len(keys), backoffs
        # The hashes are kept to make those of the next order, which the highest does not need.
        self._keys = np.empty(0, np.uint64) if self._is_top else keys
        self._no_entries = self._free_entries = np.empty((0, 3 if self._is_top else 4), np.uint32)
        if len(keys) > _ENTRIES_PER_ARRAY:
            release_free_memory()
        self._table = np.zeros((min(len(keys) * 7 // 5 + 1, MISSING), 3), np.uint32)
        slot_ranges = pairwise(partition_range(len(self._table)))
        for overflowed in parallel_map(
            lambda ends: _trie_builder_fast.insert_keys(keys, self._table, *ends), slot_ranges
        ):
            for index in overflowed:
                _trie_builder_fast.insert_key(keys[index], index, self._table)
        self._shift = max(len(keys).bit_length() - _GROUP_BITS, _MIN_GROUP_SIZE_BITS)

    def find_contexts(self, words: U64) -> U32:
        """Return the node of each n-gram's context, or MISSING, given rows of word hashes."""
        keys, nodes = np.empty(len(words), np.uint64), np.empty(len(words), np.uint32)
        _trie_builder_fast.hash_contexts(words, keys)
        _trie_builder_fast.look_up(self._table, keys, nodes)
        return nodes

    def partition(self, contexts: U32, words: U32, log10: F32, backoffs: F32) -> PartitionedNgrams:
        """Partition a batch of the next order's n-grams, dropping those whose context is MISSING.

        Several threads may call this at the same time.
        """
        columns = [contexts, words, log10.view(np.uint32), backoffs.view(np.uint32)]
        if contexts.max(initial=0) == MISSING:
            columns = [column[contexts != MISSING] for column in columns]
        contexts, words, log10_bits, backoff_bits = map(np.ascontiguousarray, columns)
        offsets = np.zeros((self._n_contexts >> self._shift) + 2, np.uint32)
        entries = self._allocate_entries(len(contexts))
        _trie_builder_fast.partition(
            contexts, words, log10_bits, backoff_bits, self._shift, offsets, entries
        )
        return PartitionedNgrams(entries, offsets.tolist())

    def _allocate_entries(self, size: int) -> U32:
        """Return room for this many entries of the next order."""
        with self._lock:
            if len(self._free_entries) < size:
                rows = max(size, min(_ENTRIES_PER_ARRAY, 16 * self._n_contexts))
                self._free_entries = np.empty((rows, self._no_entries.shape[1]), np.uint32)
            entries, self._free_entries = self._free_entries[:size], self._free_entries[size:]
        return entries

    def add_order(self, partitioned: Iterable[PartitionedNgrams]) -> WeightedLevel:
        """Sort all the batches of the next order in parallel, and return them as a trie level."""
        batches = list(partitioned)
        del self._table, self._free_entries
        if self._n_contexts > _ENTRIES_PER_ARRAY:
            release_free_memory()
        is_top = self._is_top
        groups = (self._n_contexts >> self._shift) + 1
        group_starts = offsets_of(
            np.diff(np.sum([[0] * (groups + 1), *(p.offsets for p in batches)], 0))
        )
        columns = [np.empty(group_starts[-1], np.uint32) for _ in range(2 if is_top else 3)]
        keys = np.empty(0 if is_top else group_starts[-1], np.uint64)
        starts = np.zeros(self._n_contexts + 1, np.uint32)

        def sort(group: int) -> U32:
            entries, repeats = self._sort_group(batches, group)
            rows = slice(group_starts[group], group_starts[group] + len(entries))
            for number, column in enumerate(columns, 1):
                column[rows] = entries[:, number]
            add_tally(parents := np.ascontiguousarray(entries[:, 0]), starts[1:])
            if not is_top:
                words = columns[0][rows]
                _trie_builder_fast.hash_ngrams(
                    self._keys, parents, words, self._word_hashes, keys[rows]
                )
            return repeats

        repeats = parallel_map(sort, range(groups))
        batches.clear()
        self._repeats.append(np.concatenate(repeats))
        if len(self._repeats[-1]):
            ends = zip(group_starts[1:], map(len, repeats), strict=True)
            gaps = np.concatenate([np.arange(end - size, end) for end, size in ends])
            columns = [np.delete(column, gaps) for column in columns]
            keys = keys if is_top else np.delete(keys, gaps)
        np.cumsum(starts, out=starts)
        weights = WeightedLevel(columns[0], starts, columns[1].view(np.float32), self._backoffs)
        del self._keys
        self._set_contexts(keys, columns[-1].view(np.float32))
        return weights

    def _sort_group(self, batches: Sequence[PartitionedNgrams], group: int) -> tuple[U32, U32]:
        """Return one group's entries, sorted and without duplicates, and then the duplicates."""
        parts = [entries[offsets[group] : offsets[group + 1]] for entries, offsets in batches]
        entries = np.concatenate([self._no_entries, *parts])
        word_bits = len(self._word_hashes).bit_length()
        if not _trie_builder_fast.sort(entries, np.empty_like(entries), word_bits, self._shift):
            return entries, self._no_entries
        repeated = np.flatnonzero((entries[1:, :2] == entries[:-1, :2]).all(1)) + 1
        return np.delete(entries, repeated, 0), entries[repeated]

    @property
    def has_repeats(self) -> bool:
        """Whether any n-gram was listed twice. Only its first entry is in the trie."""
        return any(map(len, self._repeats))

    def list_repeats(self, levels: Sequence[Level]) -> list[NgramList]:
        """Return the duplicate entries of each order, given the levels that `add_order` made."""
        return [
            NgramList(
                np.stack([*word_ids_of_nodes(levels[:k], entries[:, 0]), entries[:, 1]], 1),
                entries[:, 2].view(np.float32),
                entries[:, 3:].view(np.float32).sum(1),
            )
            for k, entries in enumerate(self._repeats)
        ]
