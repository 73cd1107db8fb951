"""Merges language models into one, by linear interpolation."""

from collections.abc import Sequence

import numpy as np

from tallygram._arrays import F32, F64, U32, Array
from tallygram.corpus._corpus import Corpus, as_corpus
from tallygram.corpus._vocabulary import MISSING, Vocabulary, WordList
from tallygram.errors import OptionError, _warn
from tallygram.lm._counts import marked_sentences
from tallygram.lm._model import LanguageModel
from tallygram.lm._normalising import check_probabilities, normalised, probabilities
from tallygram.ngrams._rows import trie_of
from tallygram.ngrams._symbols import BOS, UNK, model_vocabulary
from tallygram.ngrams._trie import map_rows
from tallygram.reading._documents import Texts


def mix(
    models: Sequence[LanguageModel],
    weights: Sequence[float] | None = None,
    *,
    tune: Corpus | Texts | None = None,
) -> LanguageModel:
    """One backoff model with the n-grams and words of all, at their weighted mean probability.

    The weights are given, or fitted to the held-out text `tune`, or else equal. A model gives 0
    to a word that only others know, so the result sums to 1. It has the first model's tokenizer.
    """
    if len(models) < 2:
        raise OptionError("give two or more models to mix")
    if weights is not None and tune is not None:
        raise OptionError("give either weights or text to tune them on, not both")
    shares = np.ones(len(models)) / len(models) if weights is None else np.array(weights, float)
    if len(shares) != len(models) or not (shares > 0).all() or abs(shares.sum() - 1) > 0.011:
        raise OptionError(
            f"weights must be {len(models)} numbers above 0 that sum to 1, one a model"
        )
    for model in models:
        check_probabilities(model, "mixed")
    tokenizer = models[0].tokenizer
    if any(model.tokenizer != tokenizer for model in models):
        _warn("the models split or fold text differently; the mixture does it as the first does")

    words = b"".join(model.vocabulary._words.lines() for model in models)
    vocabulary = model_vocabulary(WordList.from_lines(words))[0]
    own_ids = [model.vocabulary._ids(vocabulary._words) for model in models]
    if tune is not None:
        text = marked_sentences(as_corpus(tune, tokenizer), vocabulary, tokenizer)
        starts = np.flatnonzero(text == BOS)
        table = [
            _scores(model, ids[text], starts) for model, ids in zip(models, own_ids, strict=True)
        ]
        shares = _fit(np.delete(table, starts, 1))
    shares = shares / shares.sum()

    def mixed(rows: U32) -> F32:
        width, starts = rows.shape[1], np.arange(0, rows.size, rows.shape[1])
        table = [
            _scores(m, ids[rows].ravel(), starts) for m, ids in zip(models, own_ids, strict=True)
        ]
        with np.errstate(divide="ignore"):
            log10: F32 = np.log10(shares @ np.array(table)[:, width - 1 :: width]).astype(
                np.float32
            )
        return np.minimum(log10, 0)

    levels = trie_of(_all_rows(models, vocabulary), len(vocabulary))[0]
    log10 = [map_rows(levels[: k + 1], mixed) for k in range(len(levels))]
    log10[0][BOS] = 0
    closed = all(model._backoff.closed for model in models)
    backoff = normalised(vocabulary, levels, log10, closed)
    return LanguageModel._of(backoff, tokenizer, "mixture", {"weights": shares.tolist()})


def _scores(model: LanguageModel, words: U32, starts: Array) -> F64:
    """Each word's probability. One that is MISSING from the model gets 0, and is `<unk>` after."""
    foreign = words == MISSING
    log10 = model._backoff.score(np.where(foreign, np.uint32(UNK), words), starts)[0]
    return np.where(foreign, 0, probabilities(log10))


def _fit(table: F64) -> F64:
    """Expectation-maximisation, on each model's probability for each token."""
    table = table[:, table.sum(0) > 0]
    shares = np.ones(len(table)) / len(table)
    for _ in range(1000):
        shares, before = shares * (table / (shares @ table)).mean(1), shares
        if np.abs(shares - before).max() < 1e-7:
            break
    # No model's own words may fall to a probability of 0.
    return np.maximum(shares, 1e-6)


def _all_rows(models: Sequence[LanguageModel], vocabulary: Vocabulary) -> list[U32]:
    parts: list[list[U32]] = [[] for _ in range(max(model.order for model in models))]
    for model in models:
        ids, levels = vocabulary._ids(model.vocabulary._words), list(model._backoff.levels())
        for k in range(model.order):
            parts[k].append(map_rows(levels[: k + 1], ids.take))
    return [np.concatenate(parts.pop(0)) for _ in range(len(parts))]
