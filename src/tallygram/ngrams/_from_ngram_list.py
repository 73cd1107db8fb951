"""Builds a trie from n-grams listed in any order, as files list them."""

from collections.abc import Sequence

import numpy as np

from tallygram.basics._arrays import U32, U64, offsets_of
from tallygram.corpus.vocabulary._vocabulary import MISSING
from tallygram.ngrams._trie import Level, tally, unigram_level


def trie_of(rows: Sequence[U32], vocabulary_size: int) -> tuple[list[Level], list[U32]]:
    """The trie of these n-grams and all their contexts; and the node of each row.

    `rows[k]` has a row of k + 1 word ids for each n-gram of that order.
    """
    levels = [unigram_level(vocabulary_size)]
    nodes = [np.ascontiguousarray(block[:, 0]) for block in rows]
    for depth in range(1, len(rows)):
        keys = _keys(nodes[depth], rows[depth][:, depth])
        longer = range(depth, len(rows))
        while True:
            level = _level(keys, len(levels[-1]))
            found = [level.find(nodes[k], rows[k][:, depth]) for k in longer]
            unlisted_contexts = [
                _keys(nodes[k][node == MISSING], rows[k][node == MISSING, depth])
                for k, node in zip(longer, found, strict=True)
                if node.max(initial=0) == MISSING
            ]
            if not unlisted_contexts:
                break
            keys = np.concatenate([keys, *unlisted_contexts])
        levels.append(level)
        nodes[depth:] = found
    return levels, nodes


def _keys(parents: U32, words: U32) -> U64:
    return parents.astype(np.uint64) << np.uint64(32) | words


def _level(keys: U64, contexts: int) -> Level:
    keys.sort()
    distinct = np.ones(len(keys), bool)
    distinct[1:] = keys[1:] != keys[:-1]
    keys = keys[distinct]
    starts = offsets_of(tally((keys >> np.uint64(32)).astype(np.uint32), contexts))
    return Level(keys.astype(np.uint32), starts.astype(np.uint32))
