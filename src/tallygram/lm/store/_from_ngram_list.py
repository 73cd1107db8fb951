"""Builds a model's trie from n-grams that are listed in any order, and perhaps with gaps."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from tallygram.basics._arrays import F32, U32, Array
from tallygram.corpus.vocabulary._vocabulary import MISSING, WordList, WordTable
from tallygram.lm.store._base import ModelStore, score_rows
from tallygram.lm.store._packed_order import WeightedLevel, own_backoffs, pack
from tallygram.lm.store._packed_trie import PackedTrie
from tallygram.ngrams._from_ngram_list import trie_of
from tallygram.ngrams._symbols import model_vocabulary
from tallygram.ngrams._trie import map_rows, spell_out, suffix_links, tally


@dataclass
class Listed:
    """The n-grams of one order: a row of word ids and two values each.

    There may be more rows than values. Those n-grams get the values that backing off implies.
    """

    rows: U32
    log10: F32
    backoffs: F32

    def select(self, chosen: Array | slice) -> "Listed":
        """Return only these n-grams, in this order."""
        return Listed(self.rows[chosen], self.log10[chosen], self.backoffs[chosen])


def trie_weights(
    sections: list[Listed], vocabulary: WordTable, on_repeat: Callable[[str], None]
) -> list[WeightedLevel]:
    """The sections as a trie, with any context that they leave out. The list is emptied.

    `on_repeat` is told of n-grams that are listed twice, whose first entry counts.
    """
    levels, all_nodes = trie_of([section.rows for section in sections], len(vocabulary))
    weights: list[WeightedLevel] = []
    backoffs = np.zeros(1, np.float32)
    for k, level in enumerate(levels):
        section = sections.pop(0)
        nodes = all_nodes[k][: len(section.log10)]
        listed = tally(nodes, len(level))
        firsts: Array | slice = slice(None)
        if listed.max(initial=0) > 1:
            firsts = np.unique(nodes, return_index=True)[1]
            repeat = np.setdiff1d(np.arange(len(nodes)), firsts)[0]
            example = " ".join(vocabulary.spell(section.rows[repeat]))
            more = (listed > 1).sum() - 1
            others = f", as are {more:,} other {k + 1}-gram(s)" if more else ""
            on_repeat(f"{example!r} is listed twice{others}")
        log10 = np.empty(len(level), np.float32)
        log10[nodes[firsts]] = section.log10[firsts]
        if len(implied := np.flatnonzero(listed == 0)):
            rows = np.stack(spell_out(levels[: k + 1], implied)[1:], 1)
            lower = score_rows(PackedTrie(vocabulary, pack(weights)), rows)
            log10[implied] = lower + backoffs[level.parents()[implied]]
        weights.append(WeightedLevel(level.words, level.starts, log10, backoffs))
        backoffs = np.zeros(len(level), np.float32)
        backoffs[nodes[firsts]] = section.backoffs[firsts]
    return weights


def with_all_suffixes(trie: PackedTrie) -> PackedTrie:
    """The model with every suffix of every n-gram listed, as KenLM holds one. No score changes."""
    levels = list(trie.levels())
    lacking = [np.flatnonzero(links == MISSING) for links in suffix_links(levels)]
    if not any(map(len, lacking)):
        return trie
    rows = [np.stack(spell_out(levels[: k + 1], nodes), 1) for k, nodes in enumerate(lacking)]
    nothing = np.zeros(0, np.float32)
    suffixes = [
        [Listed(longer[:, -k - 1 :], nothing, nothing) for longer in rows[k + 1 :]]
        for k in range(len(levels))
    ]
    packed = pack(with_listed(levels, suffixes, trie.vocabulary, lambda _: None))
    return PackedTrie(trie.vocabulary, packed, trie.closed, trie.file_ids)


def rename_words(store: ModelStore, words: WordList) -> PackedTrie:
    """Return the model with these spellings for its words, and with no value changed.

    Where n-grams collide, the last unigram and the first longer n-gram count, as when KenLM reads
    both `<unk>` and `<UNK>`.
    """
    levels = list(store.levels())
    vocabulary, new_ids = model_vocabulary(words)
    sections = [
        Listed(map_rows(levels[: k + 1], new_ids.take), levels[k].log10, backoffs)
        for k, backoffs in enumerate(own_backoffs(levels))
    ]
    sections[0] = sections[0].select(slice(None, None, -1))
    packed = pack(trie_weights(sections, vocabulary, lambda _: None))
    return PackedTrie(vocabulary, packed, store.closed)


def with_listed(
    levels: Sequence[WeightedLevel],
    more: Sequence[Sequence[Listed]],
    vocabulary: WordTable,
    on_repeat: Callable[[str], None],
) -> list[WeightedLevel]:
    """`trie_weights` of a model's own n-grams, followed in each order by some `more`."""
    backoffs = own_backoffs(levels)
    sections = [
        Listed(
            np.concatenate([map_rows(levels[: k + 1], np.asarray), *(p.rows for p in parts)]),
            np.concatenate([levels[k].log10, *(part.log10 for part in parts)]),
            np.concatenate([backoffs[k], *(part.backoffs for part in parts)]),
        )
        for k, parts in enumerate(more)
    ]
    return trie_weights(sections, vocabulary, on_repeat)
