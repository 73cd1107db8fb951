"""Drops the n-grams that were seen too seldom. Training in memory and on disk share this."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tallygram.basics._arrays import U32, Array, Mask
from tallygram.lm.store._packed_order import WeightedLevel
from tallygram.ngrams._symbols import SYMBOLS


def survivors(counts: Array, threshold: int, first_word: int | None = None) -> Mask | None:
    """Which n-grams were seen more often than the threshold; None if it is 0, and all stay.

    If the counts are of unigrams, `first_word` is the word id of the first of them. It locates
    `<unk>`, `<s>` and `</s>`, which always stay.
    """
    if not threshold:
        return None
    kept: Mask = counts > threshold
    if first_word is not None:
        kept[: max(0, len(SYMBOLS) - first_word)] = True
    return kept


def renumbering(kept_words: Mask | None) -> U32 | None:
    """The new id of each word that is kept; None if all are."""
    return None if kept_words is None else (np.cumsum(kept_words) - 1).astype(np.uint32)


class Kept(NamedTuple):
    """What pruning leaves of one order. None stands for no change.

    Attributes:
        ngrams: which of its n-grams stay.
        contexts: which n-grams of the order below stay.
        new_ids: the `renumbering` of the words.
    """

    ngrams: Mask | None
    contexts: Mask | None
    new_ids: U32 | None

    def of(self, level: WeightedLevel) -> WeightedLevel:
        """The order as it is after pruning."""
        if self.ngrams is not None:
            contexts = (
                np.ones(len(level.backoffs), bool) if self.contexts is None else self.contexts
            )
            shape = level.subset(self.ngrams, contexts)
            log10, backoffs = level.log10[self.ngrams], level.backoffs[contexts]
            level = WeightedLevel(shape.words, shape.starts, log10, backoffs)
        return level if self.new_ids is None else replace(level, words=self.new_ids[level.words])
