"""From counts in memory to a model: smooth, prune, pack."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from tallygram.basics._arrays import Array, Mask
from tallygram.basics._progress import note_stage
from tallygram.corpus._corpus import Corpus
from tallygram.corpus.vocabulary._vocabulary import WordTable
from tallygram.lm._formats import ModelOutput
from tallygram.lm._tg_file import write_pending
from tallygram.lm.estimation._count_pruning import Kept, renumbering, survivors
from tallygram.lm.estimation._counts import Counted, VocabularyRule, marked_sentences
from tallygram.lm.estimation._recipe import Recipe
from tallygram.lm.smoothing._inputs import SmoothingInput, logarithms
from tallygram.lm.smoothing._registry import SMOOTHERS
from tallygram.lm.store._model_data import ModelData, model_settings
from tallygram.lm.store._packed_order import WeightedLevel, pack, pending_orders
from tallygram.lm.store._packed_trie import PackedTrie
from tallygram.ngrams._symbols import BOS, SYMBOLS, UNK
from tallygram.ngrams._trie import Level, made_of
from tallygram.text.tokenizer._tokenizer import Tokenizer


class Estimated(NamedTuple):
    """A model whose orders are smoothed as they are asked for, which can be done once.

    Attributes:
        details: gives the model's details, once all the levels have come.
        is_whole: as for `PackedTrie`.
    """

    vocabulary: WordTable
    levels: Iterator[WeightedLevel]
    tokenizer: Tokenizer
    smoothing: str
    closed: bool
    details: Callable[[], dict[str, Any]]
    is_whole: bool

    def model(self) -> ModelData:
        """The whole model, in memory."""
        store = PackedTrie(self.vocabulary, pack(self.levels), self.closed)
        store.is_whole = self.is_whole
        return ModelData(store, self.tokenizer, self.smoothing, self.details())

    def write(self, output: ModelOutput) -> None:
        """Write the model. A plain `.tg` file is written while the higher orders are smoothed."""
        if not output.is_plain_tg:
            output.write(self.model())
            return

        def settings() -> dict[str, Any]:
            return model_settings(self.tokenizer, self.smoothing, self.closed, self.details())

        write_pending(output.path, self.vocabulary, pending_orders(self.levels), settings)


def estimate(counted: Counted, recipe: Recipe, development: Corpus | None = None) -> Estimated:
    """The model of these counts, whose list of levels is emptied to free its memory.

    `development` is the held-out text to fit the smoother to, if any.
    """
    note_stage("smoothing")
    vocabulary, levels = counted.vocabulary, counted.levels
    tokenizer, closed = counted.tokenizer, counted.closed
    kept = _kept(counted, recipe)
    if kept[0] is not None:
        vocabulary = vocabulary.select(np.flatnonzero(kept[0]))
    unscored = recipe.vocabulary.unscored
    inputs = SmoothingInput(
        levels,
        kept,
        vocabulary_size=recipe.predicted_words(len(vocabulary)),
        parameters=recipe.parameters,
        unscored=unscored,
    )
    if development is not None:
        words = marked_sentences(development, counted.vocabulary, tokenizer)
        inputs.development = (
            words if kept[0] is None else np.where(kept[0][words], words, np.uint32(UNK))
        )
    shapes = [Level(level.words, level.starts) for level in levels]
    estimates = SMOOTHERS[recipe.smoothing].estimate(inputs)

    def orders() -> Iterator[WeightedLevel]:
        new_ids = renumbering(kept[0])
        for k, (probabilities, weights) in enumerate(estimates):
            level = in_logarithms(shapes.pop(0), probabilities, weights)
            if k == 0:
                settle_symbols(level, recipe.vocabulary)
            left = Kept(ngrams=kept[k], contexts=kept[k - 1] if k else None, new_ids=new_ids)
            level = left.of(level)
            yield level

    return Estimated(
        vocabulary,
        orders(),
        tokenizer,
        recipe.smoothing,
        closed,
        details=lambda: recipe.details(inputs.details),
        is_whole=not recipe.vocabulary.left_out and all(each is None for each in kept),
    )


def _kept(counted: Counted, recipe: Recipe) -> list[Mask | None]:
    """Which n-grams of each order outlive pruning; None where all do."""
    kept = [
        survivors(level.counts, threshold, None if k else 0)
        for k, (level, threshold) in enumerate(zip(counted.levels, recipe.thresholds, strict=True))
    ]
    if recipe.allowed_words is None:
        return kept
    allowed = np.arange(len(counted.vocabulary)) < len(SYMBOLS)
    allowed[counted.vocabulary.ids(recipe.allowed_words, UNK)] = True
    all_allowed = made_of(counted.levels, allowed)
    return [new if old is None else new & old for old, new in zip(kept, all_allowed, strict=True)]


def in_logarithms(level: Level, probabilities: Array, weights: Array) -> WeightedLevel:
    """The level with its n-grams' probabilities and its contexts' backoff weights, as log10."""
    return WeightedLevel(level.words, level.starts, logarithms(probabilities), logarithms(weights))


def settle_symbols(unigrams: WeightedLevel, rule: VocabularyRule) -> None:
    """Set the values of the symbols that are never predicted. For `<s>`, lmplz writes 0."""
    unigrams.log10[rule.unscored] = -np.inf
    unigrams.log10[BOS] = 0
