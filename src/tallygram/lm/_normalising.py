"""Gives a changed set of n-grams the backoff weights that make each context sum to 1."""

from collections.abc import Sequence

import numpy as np

from tallygram._arrays import F32, F64, run_sums
from tallygram.corpus._vocabulary import Vocabulary
from tallygram.errors import OptionError
from tallygram.lm._backoff import BackoffModel
from tallygram.lm._model import LanguageModel
from tallygram.lm._packing import Weights, pack
from tallygram.ngrams._trie import Level, map_rows

# Probabilities are 32-bit, so a smaller remainder than this is rounding.
_NOTHING = 1e-7


def check_probabilities(model: LanguageModel, work: str) -> None:
    """Refuse a model whose scores are no probabilities."""
    if model.smoothing == "backoff":
        raise OptionError(
            f"a `backoff` model has scores, not probabilities, so it cannot be {work}; use katz"
        )


def probabilities(log10: F32) -> F64:
    """Out of logarithms."""
    return np.power(10, log10, dtype=np.float64)


def lower_probabilities(model: BackoffModel, levels: Sequence[Level]) -> F64:
    """P(w|h') for each n-gram h w of the last level, where h' is h less its first word."""
    return probabilities(map_rows(levels, lambda rows: model.score_rows(rows[:, 1:])))


def remainders(level: Level, values: F64) -> F64:
    """For each context, 1 less the values of its n-grams."""
    left: F64 = np.maximum(1 - run_sums(values, level.starts), _NOTHING)
    return left


def normalised(
    vocabulary: Vocabulary, levels: Sequence[Level], log10: Sequence[F32], closed: bool
) -> BackoffModel:
    """weight(h) = (1 - sum of P(w|h)) / (1 - sum of P(w|h')), over the words listed after h."""
    done = [Weights(levels[0].words, levels[0].starts, log10[0], np.zeros(1, np.float32))]
    for k, level in enumerate(levels[1:], 1):
        lower = lower_probabilities(BackoffModel(vocabulary, pack(done)), levels[: k + 1])
        weights = remainders(level, probabilities(log10[k])) / remainders(level, lower)
        done.append(
            Weights(level.words, level.starts, log10[k], np.log10(weights).astype(np.float32))
        )
    return BackoffModel(vocabulary, pack(done), closed)
