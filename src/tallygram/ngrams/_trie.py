"""Stores n-grams as a sorted trie, with one set of arrays for each order."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tallygram.basics._arrays import U32, Array, Mask, are_offsets, offsets_of
from tallygram.basics._threads import map_over_ranges, parallel_map, partition_range
from tallygram.ngrams import _count_fast, _trie_fast
from tallygram.ngrams._symbols import BOS

HIGHEST_ORDER = 255
_ROWS_PER_BATCH = 1 << 18


class ContextRange(NamedTuple):
    """A range of consecutive contexts, and the range of n-grams that extend them.

    Attributes:
        starts, parents: as for a `Level`, but relative to the range's first n-gram and context.
    """

    contexts: slice
    ngrams: slice
    starts: U32
    parents: U32


@dataclass
class Level:
    """The n-grams of one order, sorted by context and then word. A node is an index into them.

    Attributes:
        words: the id of each n-gram's last word.
        starts: nodes `starts[h]` to `starts[h + 1]` extend node h of the order below. Unigrams
            all extend one empty context, and a unigram's node is its word id.
    """

    words: U32
    starts: U32

    def __len__(self) -> int:
        return len(self.words)

    def parents(self) -> U32:
        """Return the node of each n-gram's context."""
        return _parents_from_starts(self.starts)

    def over_context_ranges(self, function: Callable[[ContextRange], None]) -> None:
        """Call `function` on all cores, for ranges of contexts whose arrays fit in the cache."""
        by_size = np.searchsorted(
            self.starts, np.array(partition_range(len(self), 1 << 20)[:-1], np.uint32)
        )

        def call(ends: tuple[int, int]) -> None:
            starts = self.starts[ends[0] : ends[1] + 1]
            ngrams, starts = slice(starts[0], starts[-1]), starts - starts[0]
            function(ContextRange(slice(*ends), ngrams, starts, _parents_from_starts(starts)))

        parallel_map(call, pairwise(sorted({*by_size.tolist(), len(self.starts) - 1})))

    def links(self, below: "Level", links_below: U32) -> U32:
        """Return the suffix link of each n-gram: its node without the first word, or MISSING.

        `below` is the level of the order below, and `links_below` has that level's suffix links.
        """
        links = np.empty(len(self), np.uint32)

        def link(part: ContextRange) -> None:
            contexts = gather(links_below[part.contexts], part.parents)
            links[part.ngrams] = below.find(contexts, self.words[part.ngrams])

        self.over_context_ranges(link)
        return links

    def is_sound(self, vocabulary_size: int) -> bool:
        """Return whether kernels can trust these arrays, which may come from a damaged file."""
        return are_offsets(self.starts, len(self)) and self.words.max(initial=0) < vocabulary_size

    def find(self, parents: U32, words: U32) -> U32:
        """Return the node of each pair of a context node and a word id, or MISSING."""
        nodes = np.empty(len(parents), np.uint32)
        words = np.ascontiguousarray(words)

        def search(start: int, stop: int) -> None:
            part = slice(start, stop)
            _trie_fast.find(self.starts, self.words, parents[part], words[part], nodes[part])

        map_over_ranges(search, len(nodes))
        return nodes

    def subset(self, kept: Mask, kept_contexts: Mask) -> "Level":
        """Return a level of only the `kept` n-grams, whose contexts must all be kept too."""
        before = np.empty(len(kept) + 1, np.uint32)
        before[-1] = _count_true(kept, before)
        starts = select(self.starts, np.append(kept_contexts, True))
        return Level(select(self.words, kept), gather(before, starts))


def _split_mask(mask: Mask) -> list[tuple[slice, slice]]:
    """Split a mask into ranges for the threads, each with its range among the true entries."""
    parts = [slice(*ends) for ends in pairwise(partition_range(len(mask)))]
    offsets = offsets_of(parallel_map(lambda part: np.count_nonzero(mask[part]), parts))
    return list(zip(parts, map(slice, offsets[:-1], offsets[1:]), strict=True))


def _count_true(mask: Mask, before: U32) -> int:
    """Return the number of true entries, and set `before[i]` to the number in `mask[:i]`."""
    parts, flags = _split_mask(mask), mask.view(np.uint8)
    parallel_map(lambda p: _count_fast.count_before(flags[p[0]], p[1].start, before[p[0]]), parts)
    return int(parts[-1][1].stop)


def select(values: Array, mask: Mask) -> Array:
    """Return `values[mask]`, computed on all cores if the values have 32 bits each."""
    if values.itemsize != 4 or len(values) != len(mask) or not values.flags.c_contiguous:
        return np.asarray(values[mask])
    parts, flags, bits = _split_mask(mask), mask.view(np.uint8), values.view(np.uint32)
    out = np.empty(parts[-1][1].stop, np.uint32)
    parallel_map(lambda p: _count_fast.select(bits[p[0]], flags[p[0]], out[p[1]]), parts)
    return out.view(values.dtype)


def _parents_from_starts(starts: U32) -> U32:
    """Return the context node of each n-gram, given where each context's n-grams start."""
    parents = np.zeros(int(starts[-1]) + 1, np.uint32)
    _count_fast.tally(starts[1:], parents)
    return np.cumsum(parents, out=parents)[:-1]


def unigram_level(size: int) -> Level:
    """Return the level that has a unigram for each of `size` word ids."""
    return Level(np.arange(size, dtype=np.uint32), np.array([0, size], np.uint32))


def word_ids_of_nodes(levels: Sequence[Level], nodes: Array) -> list[U32]:
    """Return the word ids of these nodes of the last level, as one array for each position."""
    columns = []
    for level in reversed(levels):
        columns.append(level.words[nodes])
        nodes = np.searchsorted(level.starts, nodes.astype(level.starts.dtype), "right") - 1
    return columns[::-1]


def nodes_of(levels: Sequence[Level], rows: U32) -> U32:
    """Return the node of each row of word ids, or MISSING. An empty row is the empty context."""
    nodes = np.ascontiguousarray(rows[:, 0]) if rows.shape[1] else np.zeros(len(rows), np.uint32)
    for level, words in zip(levels[1:], rows.T[1:], strict=False):
        nodes = level.find(nodes, words)
    return nodes


def map_rows(levels: Sequence[Level], function: Callable[[U32], Array]) -> Array:
    """Apply `function` to all the n-grams of the last level, and concatenate the results.

    It is called on all cores with batches of n-grams, each n-gram as a row of word ids.
    """
    size = len(levels[-1])

    def map_batch(start: int) -> Array:
        return function(
            np.stack(
                word_ids_of_nodes(levels, np.arange(start, min(size, start + _ROWS_PER_BATCH))), 1
            )
        )

    return np.concatenate(parallel_map(map_batch, range(0, max(size, 1), _ROWS_PER_BATCH)))


def suffix_links(levels: Sequence[Level]) -> list[U32]:
    """Return, for each level, the node of each n-gram without its first word, or MISSING."""
    links = [np.zeros(len(levels[0]), np.uint32)]
    for below, level in pairwise(levels):
        links.append(level.links(below, links[-1]))
    return links


def sentence_start_nodes(levels: Sequence[Level]) -> list[slice]:
    """Return, for each level, the range of nodes whose n-grams start with `<s>`."""
    found = [slice(BOS, BOS + 1)]
    for level in levels[1:]:
        found.append(slice(level.starts[found[-1].start], level.starts[found[-1].stop]))
    return found


def mask_ngrams_of_words(levels: Sequence[Level], words: Mask) -> list[Mask]:
    """Return, for each level, a mask of the n-grams whose words are all in the mask `words`."""
    found = [words]
    for level in levels[1:]:
        found.append(np.repeat(found[-1], np.diff(level.starts)) & words[level.words])
    return found


def gather(source: Array, index: U32) -> Array:
    """Return `source[index]`, computed on all cores, with 0 where the index is MISSING.

    `source` must hold `uint32` or floating-point values.
    """
    out = np.empty(len(index), source.dtype)
    map_over_ranges(lambda a, b: _count_fast.gather(source, index[a:b], out[a:b]), len(index))
    return out


def add_tally(values: U32, counts: U32) -> None:
    """Add one to `counts[value]` for each of the values."""
    _count_fast.tally(values, counts)


def tally_range(values: U32, low: int, counts: U32) -> None:
    """Add one to `counts[value - low]` for each of the values that has a place there."""
    _count_fast.tally_range(values, low, counts)


def tally(values: U32, size: int) -> U32:
    """Return how often each number below `size` occurs among the values."""
    counts = np.zeros(size, np.uint32)
    _count_fast.tally(values, counts)
    return counts
