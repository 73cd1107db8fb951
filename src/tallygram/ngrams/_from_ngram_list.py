"""Builds a trie from n-grams listed in any order, as files list them."""

from collections.abc import Sequence

import numpy as np

from tallygram.basics._arrays import U32, U64, offsets_of
from tallygram.corpus.vocabulary._vocabulary import MISSING
from tallygram.ngrams._trie import Level, tally, unigram_level


def trie_of(rows: Sequence[U32], vocabulary_size: int) -> tuple[list[Level], list[U32]]:
    """Build the trie of these n-grams and all their contexts.

    `rows[k]` has a row of k + 1 word ids for each n-gram of that order. Returns the trie's levels
    and, for each order, the node of each row.
    """
    levels = [unigram_level(vocabulary_size)]
    nodes = [np.ascontiguousarray(block[:, 0]) for block in rows]
    for depth in range(1, len(rows)):
        keys = _pack_keys(nodes[depth], rows[depth][:, depth])
        longer = range(depth, len(rows))
        while True:
            level = _level_from_keys(keys, len(levels[-1]))
            found = [level.find(nodes[k], rows[k][:, depth]) for k in longer]
            unlisted_contexts = [
                _pack_keys(nodes[k][node == MISSING], rows[k][node == MISSING, depth])
                for k, node in zip(longer, found, strict=True)
                if node.max(initial=0) == MISSING
            ]
            if not unlisted_contexts:
                break
            keys = np.concatenate([keys, *unlisted_contexts])
        levels.append(level)
        nodes[depth:] = found
    return levels, nodes


def _pack_keys(parents: U32, words: U32) -> U64:
    """Pack each context node and last word into a 64-bit key that sorts in trie order."""
    return parents.astype(np.uint64) << np.uint64(32) | words


def _level_from_keys(keys: U64, n_contexts: int) -> Level:
    """Build a level from n-gram keys, which may repeat and are sorted in place."""
    keys.sort()
    distinct = np.ones(len(keys), bool)
    distinct[1:] = keys[1:] != keys[:-1]
    keys = keys[distinct]
    starts = offsets_of(tally((keys >> np.uint64(32)).astype(np.uint32), n_contexts))
    return Level(keys.astype(np.uint32), starts.astype(np.uint32))
