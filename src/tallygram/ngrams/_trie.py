"""N-grams as a sorted trie: one set of arrays an order."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tallygram.basics._arrays import U32, Array, Mask, are_offsets
from tallygram.basics._threads import each, over_ranges, split
from tallygram.ngrams import _count_fast, _trie_fast
from tallygram.ngrams._symbols import BOS

HIGHEST_ORDER = 255
_ROWS_AT_ONCE = 1 << 18


class Stretch(NamedTuple):
    """Some contexts in a row, and their n-grams.

    Attributes:
        starts, parents: as for a `Level`, but counted from the stretch's first n-gram and context.
    """

    contexts: slice
    ngrams: slice
    starts: U32
    parents: U32


@dataclass
class Level:
    """The n-grams of one order, sorted by context and then word. A node is a place in that order.

    Attributes:
        words: the last word of each.
        starts: nodes `starts[h]` to `starts[h + 1]` extend node h of the order below. Unigrams
            all extend one empty context, and a unigram's node is its word id.
    """

    words: U32
    starts: U32

    def __len__(self) -> int:
        return len(self.words)

    def parents(self) -> U32:
        """The node of each n-gram's context."""
        return _parents(self.starts)

    def over_stretches(self, function: Callable[[Stretch], None]) -> None:
        """Call the function on all cores, with stretches whose arrays fit in the cache."""
        by_size = np.searchsorted(self.starts, np.array(split(len(self), 1 << 20)[:-1], np.uint32))

        def call(ends: tuple[int, int]) -> None:
            starts = self.starts[ends[0] : ends[1] + 1]
            ngrams, starts = slice(starts[0], starts[-1]), starts - starts[0]
            function(Stretch(slice(*ends), ngrams, starts, _parents(starts)))

        each(call, pairwise(sorted({*by_size.tolist(), len(self.starts) - 1})))

    def links(self, below: "Level", links_below: U32) -> U32:
        """The node of each n-gram less its first word, or MISSING; given those of its contexts."""
        links = np.empty(len(self), np.uint32)

        def link(part: Stretch) -> None:
            contexts = gather(links_below[part.contexts], part.parents)
            links[part.ngrams] = below.find(contexts, self.words[part.ngrams])

        self.over_stretches(link)
        return links

    def is_sound(self, vocabulary_size: int) -> bool:
        """Whether kernels can trust these arrays, which may have come from a damaged file."""
        return are_offsets(self.starts, len(self)) and self.words.max(initial=0) < vocabulary_size

    def find(self, parents: U32, words: U32) -> U32:
        """The node of each context and word, or MISSING."""
        nodes = np.empty(len(parents), np.uint32)
        words = np.ascontiguousarray(words)

        def search(start: int, stop: int) -> None:
            part = slice(start, stop)
            _trie_fast.find(self.starts, self.words, parents[part], words[part], nodes[part])

        over_ranges(search, len(nodes))
        return nodes

    def subset(self, kept: Mask, kept_contexts: Mask) -> "Level":
        """The level that is left of the kept n-grams, whose contexts must all be kept."""
        before = np.zeros(len(kept) + 1, np.uint32)
        np.cumsum(kept, dtype=np.uint32, out=before[1:])
        return Level(self.words[kept], gather(before, self.starts[np.append(kept_contexts, True)]))


def _parents(starts: U32) -> U32:
    parents = np.zeros(int(starts[-1]) + 1, np.uint32)
    _count_fast.tally(starts[1:], parents)
    return np.cumsum(parents, out=parents)[:-1]


def unigram_level(size: int) -> Level:
    """Every word of a vocabulary."""
    return Level(np.arange(size, dtype=np.uint32), np.array([0, size], np.uint32))


def spell_out(levels: Sequence[Level], nodes: Array) -> list[U32]:
    """The first, second, ... words of these nodes of the last level."""
    columns = []
    for level in reversed(levels):
        columns.append(level.words[nodes])
        nodes = np.searchsorted(level.starts, nodes.astype(level.starts.dtype), "right") - 1
    return columns[::-1]


def nodes_of(levels: Sequence[Level], rows: U32) -> U32:
    """The node of each row of word ids, or MISSING. With no words, that is the empty context."""
    nodes = np.ascontiguousarray(rows[:, 0]) if rows.shape[1] else np.zeros(len(rows), np.uint32)
    for level, words in zip(levels[1:], rows.T[1:], strict=False):
        nodes = level.find(nodes, words)
    return nodes


def map_rows(levels: Sequence[Level], function: Callable[[U32], Array]) -> Array:
    """`function(rows)` of the last level's n-grams, a row of words each; in parts, on all cores."""
    size = len(levels[-1])

    def part(start: int) -> Array:
        return function(
            np.stack(spell_out(levels, np.arange(start, min(size, start + _ROWS_AT_ONCE))), 1)
        )

    return np.concatenate(each(part, range(0, max(size, 1), _ROWS_AT_ONCE)))


def suffix_links(levels: Sequence[Level]) -> list[U32]:
    """For each level, the node of each n-gram less its first word, or MISSING."""
    links = [np.zeros(len(levels[0]), np.uint32)]
    for below, level in pairwise(levels):
        links.append(level.links(below, links[-1]))
    return links


def opening_nodes(levels: Sequence[Level]) -> list[slice]:
    """For each level, the n-grams that start with `<s>`."""
    found = [slice(BOS, BOS + 1)]
    for level in levels[1:]:
        found.append(slice(level.starts[found[-1].start], level.starts[found[-1].stop]))
    return found


def made_of(levels: Sequence[Level], words: Mask) -> list[Mask]:
    """For each level, which n-grams hold none but these words."""
    found = [words]
    for level in levels[1:]:
        found.append(np.repeat(found[-1], np.diff(level.starts)) & words[level.words])
    return found


def gather(source: Array, index: U32) -> Array:
    """`source[index]`, for `uint32` or floating-point values, on all cores. MISSING gives 0."""
    out = np.empty(len(index), source.dtype)
    over_ranges(lambda a, b: _count_fast.gather(source, index[a:b], out[a:b]), len(index))
    return out


def add_tally(values: U32, counts: U32) -> None:
    """Add how often each number occurs to its place in `counts`."""
    _count_fast.tally(values, counts)


def tally(values: U32, size: int) -> U32:
    """How often each number below `size` occurs."""
    counts = np.zeros(size, np.uint32)
    _count_fast.tally(values, counts)
    return counts
