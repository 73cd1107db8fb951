"""Backoff smoothers, which use the order below only for unseen n-grams, and maximum likelihood."""

from collections.abc import Callable

import numpy as np

from tallygram.basics._arrays import F64, sum_runs
from tallygram.lm.smoothing._discount_fallback import warn_of_fallback
from tallygram.lm.smoothing._good_turing import Spectrum
from tallygram.lm.smoothing._inputs import (
    Estimates,
    SmoothingInput,
    context_totals,
    listed_ngrams,
    ratio,
    repeat_per_ngram,
)
from tallygram.ngrams._count import Counts
from tallygram.ngrams._trie import sentence_start_nodes

# Katz's k: counts above this are not discounted.
_MAX_DISCOUNTED_COUNT = 5


def mle(inputs: SmoothingInput) -> Estimates:
    """Estimate by maximum likelihood, which gives each n-gram its relative frequency.

        P(w|h) = c / C(h)

    If h was never seen, P(w|h) = P(w|h'). Checked against `Oracle.mle` in tests/oracles.py.
    """
    return _back_off(inputs, lambda _, level: (level.counts.astype(float), context_totals(level)))


def katz(inputs: SmoothingInput) -> Estimates:
    """Estimate by Katz backoff (1987), which discounts the counts up to 5 by Good-Turing.

        P(w|h) = c* / C(h)            if c > 0
                 weight(h) P(w|h')    otherwise, where weight(h) makes P sum to 1

        c* = ((c + 1) N(c + 1) / N(c) - A c) / (1 - A),   A = 6 N(6) / N(1),   if c <= 5
        c* = c                                                                 if c > 5

    Where that puts a c* outside (0, c], N(c) is taken from a fitted line; failing that,
    c* = c - 0.5. A context with no discounted count would leave no probability mass for unseen
    words, so its C(h) is raised by 1. Checked against `Oracle.katz` in tests/oracles.py.
    """
    tables = [_katz_counts(Spectrum.of(level.counts)) for level in inputs.levels]
    warn_of_fallback(tables, "c* = c - 0.5")

    def discount_counts(k: int, level: Counts) -> tuple[F64, F64]:
        if (table := tables[k]) is None:
            table = np.arange(0.5, _MAX_DISCOUNTED_COUNT, dtype=np.float64)
        is_discounted = level.counts <= _MAX_DISCOUNTED_COUNT
        counts = level.counts.astype(float)
        counts[is_discounted] = np.append(0, table)[level.counts[is_discounted]]
        return counts, context_totals(level) + (sum_runs(counts < level.counts, level.starts) == 0)

    return _back_off(inputs, discount_counts)


def _katz_counts(spectrum: Spectrum) -> F64 | None:
    """Return Katz's discounted counts c* for c = 1 to 5, or None if they cannot be estimated.

    N(c) is taken as counted, or from the fitted line if that gives a c* outside (0, c].
    """
    c = np.arange(1.0, _MAX_DISCOUNTED_COUNT + 2)
    slope = spectrum.fit_slope()
    candidates = (
        [spectrum.count_ngrams_with(c)]
        if slope is None
        else [spectrum.count_ngrams_with(c), c**slope]
    )
    for n in candidates:
        if n.all() and (a := c[-1] * n[-1] / n[0]) < 1:
            counts: F64 = (c[1:] * n[1:] / n[:-1] - a * c[:-1]) / (1 - a)
            if ((counts > 0) & (counts <= c[:-1])).all():
                return counts
    return None


def _back_off(
    inputs: SmoothingInput, discount_counts: Callable[[int, Counts], tuple[F64, F64]]
) -> Estimates:
    """Yield backoff estimates: c* / C(h) for a listed n-gram, and weight(h) P(w|h') for others.

        weight(h) = (1 - Σ c* / C(h)) / (1 - Σ P(w|h')),   summing over the words listed after h

    `discount_counts(k, level)` gives c* for each n-gram of order k + 1, and C(h) for each context.
    """
    probabilities = inputs.uniform()
    for k, level, kept in inputs.orders():
        counts, denominators = discount_counts(k, level)
        listed = listed_ngrams(level, kept)
        lower = probabilities[level.suffixes]
        listed_counts = sum_runs(counts * listed, level.starts)
        unseen_mass = 1 - sum_runs(lower * listed, level.starts)
        # If every word is listed after h, nothing can back off, so the listed words get it all.
        denominators = np.where(unseen_mass < 1e-12, listed_counts, denominators)
        weights = np.where(
            listed_counts > 0,
            ratio(ratio(denominators - listed_counts, denominators), unseen_mass),
            1,
        )
        discounted_probabilities = ratio(counts, repeat_per_ngram(level, denominators))
        probabilities = np.where(
            listed, discounted_probabilities, repeat_per_ngram(level, weights) * lower
        )
        yield probabilities, weights


def backoff(inputs: SmoothingInput) -> Estimates:
    """Estimate by Stupid Backoff (Brants and others 2007), whose scores do not sum to 1.

        S(w|h) = c / C(h)         if c > 0
                 alpha S(w|h')    otherwise; and alpha / C() for a word that was never seen

    ARPA has no weight for a context that it lacks, so the alphas are multiplied into the stored
    scores of the lower orders. An n-gram that starts with `<s>` counts as one of full length.
    Checked against `Oracle.backoff` in tests/oracles.py.
    """
    inputs.details["alpha"] = alpha = inputs.parameters.alpha or 0.4
    openings = sentence_start_nodes(inputs.levels)

    def score_orders() -> Estimates:
        for k, level, _ in inputs.orders():
            factors = np.full(len(level), alpha ** (len(openings) - 1 - k))
            factors[openings[k]] = 1
            counts = np.where(level.counts > 0, level.counts, alpha)
            yield (
                factors * ratio(counts, repeat_per_ngram(level, context_totals(level))),
                np.ones(len(level.starts) - 1),
            )

    return score_orders()
