"""Recovers from a model's probabilities the counts that they were computed from."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tallygram.basics._arrays import F32, F64, U32, Array
from tallygram.basics._threads import parallel_imap
from tallygram.lm.small import _counts_fast
from tallygram.lm.small._codes import CodeAssigner
from tallygram.lm.smoothing._inputs import to_log10
from tallygram.lm.smoothing._kneser_ney import interpolate
from tallygram.lm.smoothing._registry import SMOOTHERS
from tallygram.lm.store._model_data import ModelData
from tallygram.lm.store._packed_order import WeightedLevel
from tallygram.ngrams._symbols import EOS, SYMBOLS

_CONTEXTS_PER_TASK = 1 << 16
_CONTEXT = np.dtype([("factors", "<f8", 2), ("backoff", "<f4")])
# Counts do not explain a probability whose correction is this large.
_LARGE_CORRECTION = 1 << 8
# Counts are given up once they fail to explain this share of an order's n-grams.
_MAX_UNEXPLAINED = 0.1


class RecoveredCounts(NamedTuple):
    """One order as counts.

    Attributes:
        counts: each n-gram's count, less one.
        probabilities: the probability that each count gives.
        corrections: how far the stored log10 probability is from the logarithm of that.
        codes: each context's code.
        factors, backoffs: the scale and weight, and the log10 backoff weight, of each code.
    """

    counts: U32
    probabilities: F32
    corrections: U32
    codes: U32
    factors: F64
    backoffs: F32


def discounts_of(model: ModelData) -> list[list[float]] | None:
    """Return D(1), D(2) and D(3) of each order, or None if counts cannot explain the model."""
    smoother = SMOOTHERS.get(model.smoothing or "")
    if smoother is None or "bits" in model.details:
        return None
    order = model.store.order
    recorded = model.details.get("discounts", [smoother.equivalent_discount] * order)
    try:
        table = np.broadcast_to(np.array(recorded, float).reshape(order, -1), (order, 3))
    except (TypeError, ValueError, OverflowError):
        return None
    discounts: list[list[float]] = table.tolist()
    return discounts if ((table > 0) & (table <= (1, 2, 3))).all() else None


def recover_unigram_probabilities(log10: F32, guess: U32, discounts: Sequence[float]) -> F32:
    """Return the unigrams' probabilities, as the smoother had them if `guess` has their counts.

    Otherwise they are computed from the logarithms, which have lost a few bits.
    """
    starts, words = np.array([0, len(log10)], np.uint32), slice(EOS + 1, None)
    # The uniform distribution is over the words, and any number of the symbols.
    for n_predicted in range(len(log10), max(0, len(log10) - len(SYMBOLS) - 1), -1):
        probabilities = np.full(len(log10), 1 / n_predicted, np.float32)
        interpolate(starts, guess, None, discounts, probabilities, rest_to_unk=False)
        if np.array_equal(to_log10(probabilities)[words], log10[words]):
            return probabilities
    return _counts_fast.powers_of_ten(log10)


def recover_counts(
    level: WeightedLevel, lower: F32, guess: U32, discounts: Sequence[float]
) -> RecoveredCounts | None:
    """Return an order as counts, or None if they explain too few of its probabilities.

    Args:
        lower: the probability of each n-gram's suffix.
        guess: the likely count of each n-gram, or 0. The array is overwritten.
        discounts: D(1), D(2) and D(3).
    """
    table = np.array([0.0, *discounts])
    probabilities, corrections = np.empty_like(lower), np.empty_like(guess)

    def recover_range(first: int) -> tuple[Array, int, int]:
        """Return the contexts' rows, the number of n-grams unexplained, and where they end."""
        backoffs = level.backoffs[first : first + _CONTEXTS_PER_TASK]
        starts, factors = level.starts[first:][: len(backoffs) + 1], np.empty(2 * len(backoffs))
        _counts_fast.recover_counts(
            starts, backoffs, table, level.log10, lower, guess, probabilities, corrections, factors
        )
        rows = np.empty(len(backoffs), _CONTEXT)
        rows["factors"], rows["backoff"] = factors.reshape(-1, 2), backoffs
        is_unexplained = corrections[starts[0] : starts[-1]] >= _LARGE_CORRECTION
        return rows, int(np.count_nonzero(is_unexplained)), int(starts[-1])

    assigner, n_unexplained = CodeAssigner(len(level.backoffs), _CONTEXT.itemsize), 0
    firsts = range(0, len(level.backoffs), _CONTEXTS_PER_TASK)
    for rows, unexplained, n_done in parallel_imap(recover_range, firsts):
        n_unexplained += unexplained
        if n_unexplained > _MAX_UNEXPLAINED * n_done:
            return None
        assigner.add(rows)
    codes, row_bytes = assigner.finish()
    # An order without contexts still needs one code.
    distinct = row_bytes.view(_CONTEXT) if len(codes) else np.zeros(1, _CONTEXT)
    factors, backoffs = distinct["factors"].flatten(), distinct["backoff"].flatten()
    return RecoveredCounts(guess, probabilities, corrections, codes, factors, backoffs)
