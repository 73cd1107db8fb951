"""Counts the n-grams of every order without ever comparing two of them.

Take the positions of the text, sorted by the k-gram that starts there. Step each one word to the
left, and deal them out, in order, into a bucket for each word: now they are sorted by
(k+1)-gram. An item is a position (low 32 bits) with its k-gram's node (high 32 bits), so equal
(k+1)-grams are runs of one node in one bucket, and that node is their suffix.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from tallygram.basics._arrays import I64, U32, U64, Array, offsets_of
from tallygram.basics._cache import cached_per_object
from tallygram.basics._threads import each, split
from tallygram.corpus._corpus import Corpus
from tallygram.errors import InputError
from tallygram.ngrams import _count_fast
from tallygram.ngrams._symbols import EOS
from tallygram.ngrams._trie import Level, made_of, tally, unigram_level

MOST_TOKENS = 2**32 - 2


@dataclass
class Counts(Level):
    """A level with each n-gram's count, and the node of the n-gram less its first word."""

    counts: Array
    suffixes: U32


def count_ngrams(tokens: U32, vocabulary_size: int, order: int) -> list[Counts]:
    """Count orders 1 to `order` in sentences that stand between `<s>` and `</s>`."""
    if len(tokens) > MOST_TOKENS:
        raise InputError(f"the text has over {MOST_TOKENS:,} tokens, the most that can be counted")
    return list(each_level(tokens, vocabulary_size, order))


def without_symbols(levels: Sequence[Counts], symbols: Sequence[int]) -> list[Counts]:
    """The counts as if no n-gram with one of these ids had been seen. Their unigrams get 0."""
    everything = np.ones(len(levels[0]), bool)
    others = everything.copy()
    others[list(symbols)] = False
    kept = [everything, *made_of(levels, others)[1:]]
    result = [replace(levels[0], counts=levels[0].counts * others)]
    for level, (below, mask) in zip(levels[1:], pairwise(kept), strict=True):
        shape = level.subset(mask, below)
        suffixes = offsets_of(below)[level.suffixes[mask]].astype(np.uint32)
        result.append(Counts(shape.words, shape.starts, level.counts[mask], suffixes))
    return result


def each_level(tokens: U32, size: int, order: int) -> Iterator[Counts]:
    """As `count_ngrams`, an order at a time, so that the earlier ones need not be held."""
    parts = _parts(len(tokens))
    tallies = each(lambda part: tally(tokens[part], size), parts)
    unigrams = unigram_level(size)
    totals = np.add.reduce(tallies, 0, np.uint32)
    level = Counts(unigrams.words, unigrams.starts, totals, np.zeros(size, np.uint32))
    yield level
    if order == 1:
        return
    items, spare = np.empty(len(tokens), np.uint64), np.empty(len(tokens), np.uint64)
    lefts = np.empty(len(tokens), np.uint32)
    _deal(
        parts,
        tallies,
        lambda part, to: _count_fast.place_words(tokens[part], part.start, to, items),
    )
    firsts = np.arange(size + 1)
    for length in range(2, order + 1):
        buckets = _step_left(tokens, items, lefts, spare, size)
        items, spare = spare[: buckets[-1]], items
        if length == order:
            del lefts, spare
        level, firsts = _next_level(level, firsts, items, buckets)
        yield level


def _parts(size: int) -> list[slice]:
    return [slice(*ends) for ends in pairwise(split(size))]


def _deal(parts: list[slice], tallies: list[U32], place: Callable[[slice, U32], None]) -> I64:
    """Have each part fill its own stretch of each bucket. Returns the buckets' offsets."""
    buckets = offsets_of(np.sum(tallies, 0, np.uint32))
    cursors = [buckets[:-1].astype(np.uint32)]
    for counts in tallies[:-1]:
        cursors.append(cursors[-1] + counts)
    each(lambda part_and_cursors: place(*part_and_cursors), zip(parts, cursors, strict=True))
    return buckets


def _step_left(tokens: U32, items: U64, lefts: U32, out: U64, size: int) -> I64:
    """Deal the items into `out` by the word to their left. Returns the buckets' offsets."""

    def look_left(part: slice) -> U32:
        counts = np.zeros(size, np.uint32)
        _count_fast.left_words(tokens, items[part], lefts[part], counts)
        counts[EOS] = 0
        return counts

    parts = _parts(len(items))
    tallies = each(look_left, parts)
    return _deal(
        parts, tallies, lambda part, to: _count_fast.place_items(lefts[part], items[part], to, out)
    )


def _next_level(below: Counts, firsts_below: I64, items: U64, buckets: I64) -> tuple[Counts, I64]:
    """Make a node of each run of equal items in a bucket, and put those nodes in the items.

    Besides the level, this gives the first node that starts with each word, as `firsts_below` has
    them for the level below. So the words can be shared among threads.
    """
    cuts = [*np.searchsorted(buckets, split(len(items), 16)[:-1]), len(buckets) - 1]
    sizes = np.empty(len(buckets) - 1, np.uint32)
    shares = list(pairwise(cuts))
    each(
        lambda s: _count_fast.count_groups(items, buckets[s[0] : s[1] + 1], sizes[s[0] : s[1]]),
        shares,
    )
    firsts = offsets_of(sizes)
    words, suffixes, counts = (np.empty(firsts[-1], np.uint32) for _ in range(3))
    starts = np.empty(len(below) + 1, np.uint32)
    starts[-1] = firsts[-1]

    def name(share: tuple[int, int]) -> None:
        low, high = share
        new, old = slice(firsts[low], firsts[high]), slice(firsts_below[low], firsts_below[high])
        _count_fast.name_groups(
            items, buckets[low : high + 1], new.start, suffixes[new], counts[new]
        )
        _count_fast.link(below.words[old], below.counts[old], counts[new], new.start, starts[old])
        _count_fast.gather(below.words, suffixes[new], words[new])

    each(name, shares)
    return Counts(words, starts, counts, suffixes), firsts


@cached_per_object
def type_counts(corpus: Corpus) -> U32:
    """How often each word type occurs."""
    parts = pairwise(split(corpus.n_tokens))
    tallies = each(lambda ends: tally(corpus.token_ids[slice(*ends)], corpus.n_types), parts)
    counts: U32 = np.add.reduce(tallies, 0, np.uint32)
    return counts
