"""Lists each word's followers for the fast layout, whose tables cannot list children."""

from collections.abc import Sequence

import numpy as np

from tallygram.basics._arrays import I64, U32, U64
from tallygram.ngrams._trie import Level


def last_word_pairs(level: Level, below: Level, nodes: I64) -> U64:
    """Return the last two words of these n-grams of `level`, as the halves of one number each."""
    parents = np.searchsorted(level.starts, nodes.astype(np.uint32), "right") - 1
    return below.words[parents].astype(np.uint64) << np.uint64(32) | level.words[nodes]


def list_followers(pairs: Sequence[U64], n_words: int) -> tuple[U32, U32]:
    """Return all the words' followers end to end, and their offsets, given `last_word_pairs`."""
    ordered = np.sort(np.concatenate([np.zeros(0, np.uint64), *pairs]), kind="stable")
    distinct = np.delete(ordered, np.flatnonzero(ordered[:-1] == ordered[1:]))
    offsets = np.searchsorted(distinct, np.arange(n_words + 1, dtype=np.uint64) << np.uint64(32))
    return distinct.astype(np.uint32), offsets.astype(np.uint32)
