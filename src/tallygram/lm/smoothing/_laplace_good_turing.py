"""Smoothers that re-estimate each count and use no shorter context. Unseen words share alike."""

from collections.abc import Callable

import numpy as np

from tallygram.basics._arrays import F64, run_sums
from tallygram.lm.smoothing._discount_fallback import warn_of_fallback
from tallygram.lm.smoothing._good_turing import Spectrum, each_unseen
from tallygram.lm.smoothing._inputs import Estimates, SmoothingInput, listed_ngrams, per_ngram
from tallygram.ngrams._count import Counts
from tallygram.ngrams._trie import opening_nodes


def laplace(inputs: SmoothingInput) -> Estimates:
    """Add-k smoothing, with k = 1 by default.

        P(w|h) = (c + k) / (C(h) + k V)

    Checked against `Oracle.laplace` in tests/oracles.py.
    """
    inputs.details["k"] = k = inputs.parameters.k or 1.0
    return _flat(inputs, lambda _, level: (level.counts + k, k))


def good_turing(inputs: SmoothingInput) -> Estimates:
    """Simple Good-Turing (Gale and Sampson 1995), normalised in each context.

        P(w|h) = c* / Σ c*,   summing over all V words after h

        c* = (c + 1) N(c + 1) / N(c),   where N(0) = V^n less the number of n-grams seen

    Once N(c) grows sparse it is taken from a fitted line (`Spectrum.smoothed`). If no line fits,
    c* = c - 0.5, and the unseen n-grams share what that frees.
    Checked against `Oracle.good_turing` in tests/oracles.py.
    """
    spectra = [Spectrum.of(level.counts) for level in inputs.levels]
    smoothed = [spectrum.smoothed() for spectrum in spectra]
    needed: list[object] = list(smoothed)
    if len(needed) > 1:
        needed[0] = ()  # Unigram counts play no part in a model of higher order.
    warn_of_fallback(needed, "c* = c - 0.5")

    def reestimated(k: int, level: Counts) -> tuple[F64, float]:
        spectrum, c_star = spectra[k], smoothed[k]
        mass = max(spectrum.sizes.sum(), 1) / 2 if c_star is None else spectrum.sizes[0]
        c_star = spectrum.counts - 0.5 if c_star is None else c_star
        unseen = each_unseen(mass, spectrum.unseen(inputs.vocabulary_size, k + 1))
        places = np.searchsorted(spectrum.counts, level.counts, "right")
        return np.append(unseen, c_star)[places], unseen

    return _flat(inputs, reestimated)


def _flat(
    inputs: SmoothingInput, reestimated: Callable[[int, Counts], tuple[F64, float]]
) -> Estimates:
    """P(w|h) = c* / Σ c* if h has full length or starts with `<s>`; after a shorter h, 1 / V.

    `reestimated(k, level)` gives c* for each n-gram of order k + 1, and c* for an unseen one.
    """
    openings = opening_nodes(inputs.levels)
    for k, level, kept in inputs.orders():
        counts, unseen = reestimated(k, level)
        listed = listed_ngrams(level, kept)
        n_unlisted = inputs.vocabulary_size - run_sums(listed, level.starts)
        sums = run_sums(counts * listed, level.starts) + unseen * n_unlisted
        probabilities = counts / per_ngram(level, sums)
        weights = unseen * inputs.vocabulary_size / sums
        if k < len(openings) - 1:
            probabilities = _only(
                probabilities, openings[k] if k else slice(0), 1 / inputs.vocabulary_size
            )
            weights = _only(weights, openings[k - 1] if k else slice(0), 1)
        yield probabilities, weights


def _only(values: F64, part: slice, elsewhere: float) -> F64:
    """The values within `part`, and the constant `elsewhere` outside it."""
    result = np.full(len(values), float(elsewhere))
    result[part] = values[part]
    return result
