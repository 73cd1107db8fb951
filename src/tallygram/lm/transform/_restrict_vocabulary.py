"""Cuts a model down to the words of a list."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np

from tallygram.basics._arrays import F64, Mask, run_sums
from tallygram.corpus.vocabulary._vocabulary import MISSING, WordTable
from tallygram.errors import OptionError, warn
from tallygram.lm.estimation._count_pruning import Kept, renumbering
from tallygram.lm.estimation._counts import folded
from tallygram.lm.store._model_data import ModelData
from tallygram.lm.store._packed_order import WeightedLevel, pack
from tallygram.lm.store._packed_trie import PackedTrie
from tallygram.lm.store._unknown_word import merge_unks
from tallygram.lm.transform._renormalize import ContextSums, TargetOrder, normalised, probabilities
from tallygram.ngrams._symbols import BOS, SYMBOLS, UNK
from tallygram.ngrams._trie import made_of


def restricted(model: ModelData, words: Collection[str], keep_scores: bool) -> ModelData:
    """The model without the n-grams that have any other word. The options are those of `prune`."""
    if isinstance(words, str):
        raise TypeError("vocab takes a list of words, not one str")
    model = merge_unks(model)
    levels, vocabulary = list(model.store.levels()), model.store.vocabulary
    listed = folded(words, model.tokenizer)
    ids = vocabulary.ids(listed)
    allowed = np.arange(len(vocabulary)) < len(SYMBOLS)
    allowed[ids[ids != MISSING]] = True
    if not allowed[len(SYMBOLS) :].any():
        raise OptionError("the model knows none of the listed words; check their case and spelling")
    if len(absent := np.flatnonzero(ids == MISSING)):
        example = WordTable(listed)[absent[0]]
        warn(f"{len(absent):,} listed word(s), such as {example!r}, are not in the model")
    kept, new_ids = made_of(levels, allowed), renumbering(allowed)
    contexts = [np.ones(1, bool), *kept[:-1]]
    left = [
        Kept(ngrams, among, new_ids).of(level)
        for level, ngrams, among in zip(levels, kept, contexts, strict=True)
    ]
    if not keep_scores:
        left = normalised(_targets(left, ContextSums.of(levels).sums, contexts, model.store.closed))
    store = PackedTrie(vocabulary.select(np.flatnonzero(allowed)), pack(left), model.store.closed)
    return replace(model, store=store, details=model.unquantized_details())


def _targets(
    levels: Sequence[WeightedLevel], sums: Sequence[F64], contexts: Sequence[Mask], closed: bool
) -> Iterator[TargetOrder]:
    """Each context keeps its sum, by backing off more; or, if it lists every word, by scaling."""
    n_predicted = len(levels[0]) - 1 - closed
    for k, level in enumerate(levels):
        values, wanted = probabilities(level.log10), sums[k][contexts[k]]
        predicted = level.words != BOS
        listed = run_sums(values * predicted, level.starts)
        if k == 0 and not closed:
            values[UNK] += max(0, wanted[0] - listed[0])
        else:
            full = (run_sums(predicted, level.starts) >= n_predicted) & (listed > 0)
            factors = np.divide(wanted, listed, out=np.ones(len(listed)), where=full)
            values *= np.where(predicted, factors[level.parents()], 1)
        yield TargetOrder(level, values, wanted, probabilities(level.backoffs))
