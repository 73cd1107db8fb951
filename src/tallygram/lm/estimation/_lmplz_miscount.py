"""The one way in which lmplz departs from Kneser-Ney's formulas, which `tallygram lmplz` copies.

In each order below the top, lmplz enters one n-gram among N(1) to N(4) by its raw count, and not by
its adjusted count. That is the last n-gram when they are sorted from their last word backwards,
with words numbered as they first appear. It shows in the discounts if the vocabulary is small.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from tallygram.basics._arrays import I64, U32
from tallygram.lm.estimation._recipe import Recipe

# Stands for `<s>`, which lmplz numbers below every word.
_START = -1


def recipe_of_lmplz(recipe: Recipe, stretches: Iterable[tuple[U32, I64]]) -> Recipe:
    """The recipe with the miscounts of this text, and with its number of tokens recorded.

    Each stretch has tokens, numbered as they first appear in the text, and its sentences' offsets.
    """
    last, n_tokens, found = _START, 0, [np.zeros((0, recipe.order), np.int64)]
    for tokens, sentences in stretches:
        n_tokens += len(tokens)
        if (highest := int(tokens.max()) if len(tokens) else _START) > last:
            last, found = highest, []
        ends = np.flatnonzero(tokens == max(last, 0))[:, None]
        places = ends - np.arange(recipe.order)
        inside = places >= sentences[sentences.searchsorted(ends, "right") - 1]
        found.append(np.where(inside, tokens[np.maximum(places, 0)].astype(np.int64), _START))
    # A row for each occurrence of the last n-gram so far, with its words from the last backwards.
    rows, miscounts = np.concatenate(found), []
    for before in range(1, recipe.order if len(rows) else 0):
        neighbours = np.unique(rows[:, before])
        miscounts.append((len(neighbours), len(rows)))
        if neighbours[-1] == _START:
            break
        rows = rows[rows[:, before] == neighbours[-1]]
    parameters = replace(recipe.parameters, miscounts=miscounts)
    return replace(recipe, parameters=parameters, recorded={"tokens": n_tokens})
