"""Add-k and Good-Turing smoothing, which re-estimate each count and use no shorter context.

All the unseen words after a context get the same probability.
"""

from collections.abc import Callable

import numpy as np

from tallygram.basics._arrays import F64, sum_runs
from tallygram.lm.smoothing._discount_fallback import warn_of_fallback
from tallygram.lm.smoothing._good_turing import Spectrum, count_per_unseen_ngram
from tallygram.lm.smoothing._inputs import (
    Estimates,
    SmoothingInput,
    listed_ngrams,
    repeat_per_ngram,
)
from tallygram.ngrams._count import Counts
from tallygram.ngrams._trie import sentence_start_nodes


def laplace(inputs: SmoothingInput) -> Estimates:
    """Estimate by add-k (Laplace) smoothing, with k = 1 by default.

        P(w|h) = (c + k) / (C(h) + k V)

    Checked against `Oracle.laplace` in tests/oracles.py.
    """
    inputs.details["k"] = k = inputs.parameters.k or 1.0
    return _normalize_counts(inputs, lambda _, level: (level.counts + k, k))


def good_turing(inputs: SmoothingInput) -> Estimates:
    """Estimate by Simple Good-Turing (Gale and Sampson 1995), normalised in each context.

        P(w|h) = c* / Σ c*,   summing over all V words after h

        c* = (c + 1) N(c + 1) / N(c),   where N(0) = V^n minus the number of n-grams seen

    Once N(c) grows sparse it is taken from a fitted line (`Spectrum.smooth_counts`). If no line
    fits, c* = c - 0.5, and the unseen n-grams share the count that was subtracted.
    Checked against `Oracle.good_turing` in tests/oracles.py.
    """
    spectra = [Spectrum.of(level.counts) for level in inputs.levels]
    smoothed = [spectrum.smooth_counts() for spectrum in spectra]
    needed: list[object] = list(smoothed)
    if len(needed) > 1:
        needed[0] = ()  # Unigram counts play no part in a model of higher order.
    warn_of_fallback(needed, "c* = c - 0.5")

    def reestimate_counts(k: int, level: Counts) -> tuple[F64, float]:
        spectrum, c_star = spectra[k], smoothed[k]
        mass = max(spectrum.sizes.sum(), 1) / 2 if c_star is None else spectrum.sizes[0]
        c_star = spectrum.counts - 0.5 if c_star is None else c_star
        unseen = count_per_unseen_ngram(mass, spectrum.count_unseen(inputs.vocabulary_size, k + 1))
        positions = np.searchsorted(spectrum.counts, level.counts, "right")
        return np.append(unseen, c_star)[positions], unseen

    return _normalize_counts(inputs, reestimate_counts)


def _normalize_counts(
    inputs: SmoothingInput, reestimate_counts: Callable[[int, Counts], tuple[F64, float]]
) -> Estimates:
    """Yield each order's estimates by normalising the re-estimated counts c* in each context.

    P(w|h) = c* / Σ c* if h has full length or starts with `<s>`. After a shorter h it is 1 / V.

    `reestimate_counts(k, level)` gives c* for each n-gram of order k + 1, and c* for an unseen one.
    """
    openings = sentence_start_nodes(inputs.levels)
    for k, level, kept in inputs.orders():
        counts, unseen = reestimate_counts(k, level)
        listed = listed_ngrams(level, kept)
        n_unlisted = inputs.vocabulary_size - sum_runs(listed, level.starts)
        sums = sum_runs(counts * listed, level.starts) + unseen * n_unlisted
        probabilities = counts / repeat_per_ngram(level, sums)
        weights = unseen * inputs.vocabulary_size / sums
        if k < len(openings) - 1:
            probabilities = _fill_outside(
                probabilities, openings[k] if k else slice(0), 1 / inputs.vocabulary_size
            )
            weights = _fill_outside(weights, openings[k - 1] if k else slice(0), 1)
        yield probabilities, weights


def _fill_outside(values: F64, span: slice, fill_value: float) -> F64:
    """Return a copy of `values` in which everything outside `span` is set to `fill_value`."""
    result = np.full(len(values), float(fill_value))
    result[span] = values[span]
    return result
