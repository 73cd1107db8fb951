"""From a corpus to a language model: count, smooth, prune, pack."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from tallygram._arrays import F32, Mask
from tallygram._threads import over_ranges
from tallygram.corpus._corpus import Corpus, as_corpus
from tallygram.corpus._vocabulary import Vocabulary
from tallygram.errors import OptionError, _check_choice, _check_range, _warn
from tallygram.lm import _estimate
from tallygram.lm._backoff import BackoffModel
from tallygram.lm._kneser_ney import adjust_counts, estimate_discounts, interpolate
from tallygram.lm._model import LanguageModel
from tallygram.lm._packing import Weights, pack
from tallygram.ngrams._counting import Counts, count_ngrams
from tallygram.ngrams._symbols import BOS, SYMBOLS, mark_sentences, model_vocabulary, without_marks
from tallygram.ngrams._trie import HIGHEST_ORDER, Level
from tallygram.reading._documents import Texts, no_text


def train(
    corpus: Corpus | Texts,
    order: int = 3,
    smoothing: str = "kneser-ney",
    *,
    prune: Sequence[int] = (),
) -> LanguageModel:
    """Estimate an n-gram model. With the defaults it has the values that lmplz gives.

    Args:
        prune: drop the n-grams seen at most this often, one number an order from unigrams up.
            The last number holds for the remaining orders.
    """
    _check_range("order", order, 1, HIGHEST_ORDER)
    _check_choice("smoothing", smoothing, ["kneser-ney"])
    thresholds = _thresholds(prune, order)
    corpus = as_corpus(corpus)
    vocabulary, levels = _count(corpus, order)
    kept = _kept(levels, thresholds)
    adjust_counts(levels)
    discounts = estimate_discounts(levels)
    if kept[0] is not None:
        vocabulary = vocabulary._select(np.flatnonzero(kept[0]))
    packed = pack(_smooth(levels, kept, discounts))
    details = {"discounts": discounts, "prune": thresholds}
    return LanguageModel._of(BackoffModel(vocabulary, packed), corpus.tokenizer, smoothing, details)


def _thresholds(prune: Sequence[int], order: int) -> list[int]:
    given = [int(threshold) for threshold in prune] or [0]
    if len(given) > order or any(low > high for low, high in pairwise([0, *given])):
        raise OptionError(
            f"prune takes up to {order} counts, one an order, that start at 0 or more and never "
            f"fall, such as 0 0 1; not {' '.join(map(str, given))}"
        )
    return given + given[-1:] * (order - len(given))


def _count(corpus: Corpus, order: int) -> tuple[Vocabulary, list[Counts]]:
    vocabulary, ids = model_vocabulary(corpus.vocabulary._words)
    tokens, sentences = without_marks(corpus.token_ids, corpus.sentence_offsets, ids)
    if not len(tokens):
        raise no_text(corpus._source)
    if len(tokens) < corpus.n_tokens:
        _warn(f"{corpus._source}: left out the <s> and </s> in the text; sentences get their own")
    levels = count_ngrams(mark_sentences(tokens, sentences, ids)[0], len(vocabulary), order)
    levels[0].counts[BOS] = 0
    return vocabulary, levels


def _kept(levels: Sequence[Counts], thresholds: Sequence[int]) -> list[Mask | None]:
    """Which n-grams of each order outlive pruning; None where all do."""
    kept = [
        level.counts > threshold if threshold else None
        for level, threshold in zip(levels, thresholds, strict=True)
    ]
    if kept[0] is not None:
        kept[0][: len(SYMBOLS)] = True
    return kept


def _smooth(
    levels: list[Counts], kept: Sequence[Mask | None], discounts: Sequence[Sequence[float]]
) -> Iterator[Weights]:
    """Each order's weights in turn. `levels` is emptied on the way, to free its memory."""
    size = len(levels[0]) if kept[0] is None else np.count_nonzero(kept[0])
    new_ids = None if kept[0] is None else (np.cumsum(kept[0]) - 1).astype(np.uint32)
    probabilities = np.array([1 / (size - 1)], np.float32)
    contexts = None
    for k, mask in enumerate(kept):
        counts = levels.pop(0)
        probabilities, weights = interpolate(counts, mask, discounts[k], probabilities)
        if k == 0:
            probabilities[BOS] = 1  # Never predicted; lmplz writes 0 as its logarithm.
        level, shown = Level(counts.words, counts.starts), probabilities
        del counts
        if mask is not None:
            contexts = np.ones(len(weights), bool) if contexts is None else contexts
            level, shown, weights = level.subset(mask, contexts), shown[mask], weights[contexts]
        words = level.words if new_ids is None else new_ids[level.words]
        yield Weights(words, level.starts, _log10(shown), _log10(weights))
        contexts = mask


def _log10(values: F32) -> F32:
    out = np.empty_like(values)
    over_ranges(lambda a, b: _estimate.log10(values[a:b], out[a:b]), len(values))
    return out
