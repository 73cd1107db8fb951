"""Counts the n-grams of every order by bucket sort, without ever comparing two of them.

Take the positions of the text, sorted by the k-gram that starts there. Step each one word to the
left, and distribute them, in order, into a bucket for each word: now they are sorted by
(k+1)-gram. An item is a position (low 32 bits) with its k-gram's node (high 32 bits), so equal
(k+1)-grams are runs of one node in one bucket, and that node is their suffix.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from tallygram.basics._arrays import I64, U32, U64, Array, offsets_of
from tallygram.basics._cache import cached_per_object
from tallygram.basics._threads import parallel_map, partition_range
from tallygram.corpus._corpus import Corpus
from tallygram.errors import InputError
from tallygram.ngrams import _count_fast
from tallygram.ngrams._symbols import EOS
from tallygram.ngrams._trie import Level, mask_ngrams_of_words, tally, unigram_level

MOST_TOKENS = 2**32 - 2


@dataclass
class Counts(Level):
    """A trie level with the count and the suffix link of each n-gram.

    Attributes:
        suffixes: the node, in the order below, of each n-gram without its first word.
    """

    counts: Array
    suffixes: U32


def count_ngrams(tokens: U32, vocabulary_size: int, order: int) -> list[Counts]:
    """Count orders 1 to `order` in sentences that stand between `<s>` and `</s>`."""
    if len(tokens) > MOST_TOKENS:
        raise InputError(f"the text has over {MOST_TOKENS:,} tokens, the most that can be counted")
    return list(each_level(tokens, vocabulary_size, order))


def drop_ngrams_with_symbols(levels: Sequence[Counts], symbols: Sequence[int]) -> list[Counts]:
    """Return the counts without the n-grams that contain any of the word ids in `symbols`.

    The unigrams of those ids keep their nodes, and get a count of 0.
    """
    everything = np.ones(len(levels[0]), bool)
    others = everything.copy()
    others[list(symbols)] = False
    kept = [everything, *mask_ngrams_of_words(levels, others)[1:]]
    result = [replace(levels[0], counts=levels[0].counts * others)]
    for level, (below, mask) in zip(levels[1:], pairwise(kept), strict=True):
        shape = level.subset(mask, below)
        suffixes = offsets_of(below)[level.suffixes[mask]].astype(np.uint32)
        result.append(Counts(shape.words, shape.starts, level.counts[mask], suffixes))
    return result


def each_level(tokens: U32, vocabulary_size: int, order: int) -> Iterator[Counts]:
    """Yield the n-gram counts one order at a time, so that lower orders can be freed."""
    parts = _split_for_threads(len(tokens))
    tallies = parallel_map(lambda part: tally(tokens[part], vocabulary_size), parts)
    unigrams = unigram_level(vocabulary_size)
    totals = np.add.reduce(tallies, 0, np.uint32)
    level = Counts(unigrams.words, unigrams.starts, totals, np.zeros(vocabulary_size, np.uint32))
    yield level
    if order == 1:
        return
    items, spare = np.empty(len(tokens), np.uint64), np.empty(len(tokens), np.uint64)
    preceding = np.empty(len(tokens), np.uint32)
    _distribute_to_buckets(
        parts,
        tallies,
        lambda part, cursors: _count_fast.place_words(tokens[part], part.start, cursors, items),
    )
    firsts = np.arange(vocabulary_size + 1)
    for length in range(2, order + 1):
        buckets = _sort_by_preceding_word(tokens, items, preceding, spare, vocabulary_size)
        items, spare = spare[: buckets[-1]], items
        if length == order:
            del preceding, spare
        level, firsts = _build_next_level(level, firsts, items, buckets)
        yield level


def _split_for_threads(size: int) -> list[slice]:
    """Split `size` items into consecutive slices for the threads to share."""
    return [slice(*ends) for ends in pairwise(partition_range(size))]


def _distribute_to_buckets(
    parts: list[slice], tallies: list[U32], place: Callable[[slice, U32], None]
) -> I64:
    """Run one pass of the bucket sort on all threads, and return the offsets of the buckets.

    `tallies` says how many items each part of the input has for each bucket. `place(part, cursors)`
    writes a part's items, and `cursors` says where that part's range of each bucket starts.
    """
    buckets = offsets_of(np.sum(tallies, 0, np.uint32))
    cursors = [buckets[:-1].astype(np.uint32)]
    for counts in tallies[:-1]:
        cursors.append(cursors[-1] + counts)
    parallel_map(
        lambda part_and_cursors: place(*part_and_cursors), zip(parts, cursors, strict=True)
    )
    return buckets


def _sort_by_preceding_word(
    tokens: U32, items: U64, preceding: U32, out: U64, vocabulary_size: int
) -> I64:
    """Bucket sort the items into `out` by the preceding word, and return the buckets' offsets.

    Items at the start of a sentence are dropped. `preceding` is a buffer for the preceding words.
    """

    def tally_preceding_words(part: slice) -> U32:
        counts = np.zeros(vocabulary_size, np.uint32)
        _count_fast.find_preceding_words(tokens, items[part], preceding[part], counts)
        counts[EOS] = 0
        return counts

    parts = _split_for_threads(len(items))
    tallies = parallel_map(tally_preceding_words, parts)
    return _distribute_to_buckets(
        parts,
        tallies,
        lambda part, cursors: _count_fast.place_items(preceding[part], items[part], cursors, out),
    )


def _build_next_level(
    below: Counts, firsts_below: I64, items: U64, buckets: I64
) -> tuple[Counts, I64]:
    """Build the next trie level, with a node for each run of equal items in a bucket.

    The items are relabelled with the new nodes. Returns the level and, for each word id, the first
    node whose n-gram starts with that word. `firsts_below` is the same for the level below. These
    offsets let each thread work on its own range of first words.
    """
    cuts = [*np.searchsorted(buckets, partition_range(len(items), 16)[:-1]), len(buckets) - 1]
    sizes = np.empty(len(buckets) - 1, np.uint32)
    word_ranges = list(pairwise(cuts))
    parallel_map(
        lambda s: _count_fast.count_groups(items, buckets[s[0] : s[1] + 1], sizes[s[0] : s[1]]),
        word_ranges,
    )
    firsts = offsets_of(sizes)
    words, suffixes, counts = (np.empty(firsts[-1], np.uint32) for _ in range(3))
    starts = np.empty(len(below) + 1, np.uint32)
    starts[-1] = firsts[-1]

    def fill_nodes(word_range: tuple[int, int]) -> None:
        low, high = word_range
        new, old = slice(firsts[low], firsts[high]), slice(firsts_below[low], firsts_below[high])
        _count_fast.number_groups(
            items, buckets[low : high + 1], new.start, suffixes[new], counts[new]
        )
        _count_fast.find_child_starts(
            below.words[old], below.counts[old], counts[new], new.start, starts[old]
        )
        _count_fast.gather(below.words, suffixes[new], words[new])

    parallel_map(fill_nodes, word_ranges)
    return Counts(words, starts, counts, suffixes), firsts


@cached_per_object
def type_counts(corpus: Corpus) -> U32:
    """Return the frequency of each word type in the corpus."""
    parts = pairwise(partition_range(corpus.n_tokens))
    tallies = parallel_map(
        lambda ends: tally(corpus.token_ids[slice(*ends)], corpus.n_types), parts
    )
    counts: U32 = np.add.reduce(tallies, 0, np.uint32)
    return counts
