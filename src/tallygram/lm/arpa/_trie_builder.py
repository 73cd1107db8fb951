"""Builds a model's trie an order at a time, from n-grams that are spelt out, in any order.

An n-gram's context is found by a 64-bit hash of its words, so only its last word is looked up. If
two contexts share a hash, the n-grams after them are left over for the slow way, by word ids.
"""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tallygram.basics._arrays import F32, U8, U32, U64, offsets_of
from tallygram.basics._threads import each, split
from tallygram.corpus.vocabulary._vocabulary import MISSING
from tallygram.lm.arpa import _trie_builder_fast
from tallygram.lm.store._from_ngram_list import Listed
from tallygram.lm.store._packed_order import WeightedLevel
from tallygram.ngrams._trie import Level, add_tally, spell_out

# An order is sorted in up to 2 ^ _GROUP_BITS groups of contexts, each of which fits in the cache.
_GROUP_BITS = 8
_CONTEXTS_A_GROUP_BITS = 10


class Dealt(NamedTuple):
    """Some n-grams of one order, dealt into groups by their contexts, to be sorted group by group.

    Attributes:
        entries: a row an n-gram: its context's node, its last word, and the bits of its two values.
        offsets: where each group starts among the rows.
    """

    entries: U32
    offsets: list[int]


def word_keys(data: bytes | U8, spans: U32) -> U64:
    """The hash of each span's bytes."""
    keys = np.empty(len(spans) // 2, np.uint64)
    _trie_builder_fast.word_keys(data, spans, keys)
    return keys


class GrowingTrie:
    """A trie's highest order so far, with a hash table in which the next order finds its contexts.

    Args:
        top: the model's order.
        word_hashes: the `word_keys` of each word, by its id.
    """

    def __init__(self, top: int, word_hashes: U64) -> None:
        self._top, self._word_hashes = top, word_hashes
        # For each order so far, the entries that repeat an earlier one.
        self._repeats: list[U32] = []
        self._set_contexts(np.ones(1, np.uint64), np.zeros(1, np.float32))

    def _set_contexts(self, keys: U64, backoffs: F32) -> None:
        self._keys, self._backoffs = keys, backoffs
        self._table = np.zeros((min(len(keys) * 3 // 2 + 1, MISSING), 3), np.uint32)
        stretches = pairwise(split(len(self._table)))
        for crowded in each(
            lambda ends: _trie_builder_fast.enter(keys, self._table, *ends), stretches
        ):
            for place in crowded:
                _trie_builder_fast.enter_one(keys[place], place, self._table)
        self._shift = max(len(keys).bit_length() - _GROUP_BITS, _CONTEXTS_A_GROUP_BITS)

    def contexts(self, words: U64) -> U32:
        """The node of each n-gram's context, or MISSING, given a row of `word_keys` for each."""
        keys, nodes = np.empty(len(words), np.uint64), np.empty(len(words), np.uint32)
        _trie_builder_fast.context_keys(words, keys)
        _trie_builder_fast.look_up(self._table, keys, nodes)
        return nodes

    def dealt(self, contexts: U32, words: U32, log10: F32, backoffs: F32) -> Dealt:
        """Group some n-grams of the next order, less those whose context is MISSING.

        Several threads may call this at once.
        """
        entries = np.stack([contexts, words, log10.view(np.uint32), backoffs.view(np.uint32)], 1)
        if contexts.max(initial=0) == MISSING:
            entries = entries[contexts != MISSING]
        offsets = np.zeros((len(self._keys) >> self._shift) + 2, np.uint32)
        _trie_builder_fast.deal(entries, self._shift, offsets, grouped := np.empty_like(entries))
        return Dealt(grouped, offsets.tolist())

    def add_order(self, dealt: Iterable[Dealt]) -> WeightedLevel:
        """Sort all of the next order, on all cores."""
        pieces = list(dealt)
        del self._table
        is_top = len(self._repeats) + 1 == self._top
        groups = (len(self._keys) >> self._shift) + 1
        firsts = offsets_of(np.diff(np.sum([[0] * (groups + 1), *(p.offsets for p in pieces)], 0)))
        columns = [np.empty(firsts[-1], np.uint32) for _ in range(2 if is_top else 3)]
        keys = np.empty(0 if is_top else firsts[-1], np.uint64)
        starts = np.zeros(len(self._keys) + 1, np.uint32)

        def sort(group: int) -> U32:
            entries, repeats = self._sorted(pieces, group)
            place = slice(firsts[group], firsts[group] + len(entries))
            for number, column in enumerate(columns, 1):
                column[place] = entries[:, number]
            add_tally(parents := np.ascontiguousarray(entries[:, 0]), starts[1:])
            if not is_top:
                words = columns[0][place]
                _trie_builder_fast.node_keys(
                    self._keys, parents, words, self._word_hashes, keys[place]
                )
            return repeats

        repeats = each(sort, range(groups))
        pieces.clear()
        self._repeats.append(np.concatenate(repeats))
        if len(self._repeats[-1]):
            ends = zip(firsts[1:], map(len, repeats), strict=True)
            gaps = np.concatenate([np.arange(end - size, end) for end, size in ends])
            columns = [np.delete(column, gaps) for column in columns]
            keys = keys if is_top else np.delete(keys, gaps)
        np.cumsum(starts, out=starts)
        weights = WeightedLevel(columns[0], starts, columns[1].view(np.float32), self._backoffs)
        self._set_contexts(keys, columns[-1].view(np.float32))
        return weights

    def _sorted(self, pieces: Sequence[Dealt], group: int) -> tuple[U32, U32]:
        """A group's entries in order; and, apart from those, the ones that repeat another."""
        parts = [entries[offsets[group] : offsets[group + 1]] for entries, offsets in pieces]
        entries = np.concatenate([np.zeros((0, 4), np.uint32), *parts])
        word_bits = len(self._word_hashes).bit_length()
        _trie_builder_fast.sort(entries, np.empty_like(entries), word_bits, self._shift)
        ngrams = entries.view(np.uint64)[:, 0]
        again = np.flatnonzero(ngrams[1:] == ngrams[:-1]) + 1
        return np.delete(entries, again, 0) if len(again) else entries, entries[again]

    @property
    def has_repeats(self) -> bool:
        """Whether any n-gram was listed twice. Only its first entry is in the trie."""
        return any(map(len, self._repeats))

    def repeats(self, levels: Sequence[Level]) -> list[Listed]:
        """Each order's later entries, given the levels that `add_order` made."""
        return [
            Listed(
                np.stack([*spell_out(levels[:k], entries[:, 0]), entries[:, 1]], 1),
                *entries.view(np.float32).T[2:],
            )
            for k, entries in enumerate(self._repeats)
        ]
