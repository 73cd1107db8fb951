"""Folds the backoff weights into the probabilities (Heafield, Koehn and Lavie 2012)."""

from dataclasses import replace

import numpy as np

from tallygram.lm.store._model_data import ModelData
from tallygram.lm.store._packed_order import backoffs_by_ngram, pack
from tallygram.lm.store._packed_trie import PackedTrie
from tallygram.ngrams._trie import suffix_links


def collapse_backoffs(model: ModelData) -> ModelData:
    """Return the model with one value q per n-gram and no backoff weights, as lmplz can write.

        q(h w) = log10 P(w|h) + B(h w) - B(h),   B(x) = Σ log10 weight(y) over the suffixes y of x

    Whole sentences score as before. Every n-gram's suffix must be listed.
    """
    levels = list(model.store.levels())
    weights = backoffs_by_ngram(levels)
    below, changed = np.zeros(1), []
    for level, links, own in zip(levels, suffix_links(levels), weights, strict=True):
        sums = below[links] + own
        log10 = (level.log10 + sums - below[level.parents()]).astype(np.float32)
        changed.append(replace(level, log10=log10, backoffs=np.zeros_like(level.backoffs)))
        below = sums
    return replace(model, store=PackedTrie(model.store.vocabulary, pack(changed)))
