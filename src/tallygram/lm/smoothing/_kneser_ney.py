"""Smoothers that subtract a discount from each count and interpolate with the order below."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tallygram._arrays import F32, Array, Mask
from tallygram._threads import GRAIN, each, over_ranges
from tallygram.lm.smoothing import _estimate
from tallygram.lm.smoothing._job import Estimates, Job, warn_of_fallback
from tallygram.lm.smoothing._tuning import tuned_discounts
from tallygram.ngrams._counting import Counts
from tallygram.ngrams._symbols import UNK
from tallygram.ngrams._trie import gather, tally


def kneser_ney(job: Job) -> Estimates:
    """Interpolated modified Kneser-Ney (Chen and Goodman 1998), with the conventions of lmplz."""
    job.levels[:] = _adjusted(job.levels)
    found = [_modified_discounts(level.counts) for level in job.levels]
    fallback = job.parameters.fallback_discounts
    if fallback is None and job.development is None:
        warn_of_fallback(found, "the fallback discounts 0.5, 1 and 1.5")
    discounts = [list(three or fallback or (0.5, 1.0, 1.5)) for three in found]
    if job.development is not None:
        discounts = tuned_discounts(job, discounts)
    job.details["discounts"] = discounts
    return _discounted(job, discounts)


def absolute(job: Job) -> Estimates:
    """Absolute discounting (Ney, Essen and Kneser 1994): one D = n1 / (n1 + 2 n2) an order."""
    found = [job.parameters.discount or _single_discount(level.counts) for level in job.levels]
    warn_of_fallback(found, "the fallback discount 0.5")
    job.details["discounts"] = discounts = [discount or 0.5 for discount in found]
    return _discounted(job, [[discount] * 3 for discount in discounts])


def _adjusted(levels: Sequence[Counts]) -> list[Counts]:
    """Below the top order, count an n-gram's distinct left neighbours, if it can have any."""

    def adjust(k: int) -> Counts:
        counts = tally(levels[k + 1].suffixes, len(levels[k])).astype(
            levels[k].counts.dtype, copy=False
        )
        np.copyto(counts, levels[k].counts, where=counts == 0)
        return replace(levels[k], counts=counts)

    if len(levels[-1]) < GRAIN:
        return [*map(adjust, range(len(levels) - 1)), levels[-1]]
    # The largest first, so that the threads finish together.
    return [*reversed(each(adjust, reversed(range(len(levels) - 1)))), levels[-1]]


def _small_counts(counts: Array) -> list[int]:
    """n0 to n4: how many n-grams have each count."""
    parts = over_ranges(
        lambda a, b: [np.count_nonzero(counts[a:b] == k) for k in range(1, 5)], len(counts)
    )
    return [0, *np.sum(parts, 0).tolist()]


def _single_discount(counts: Array) -> float | None:
    n = _small_counts(counts)
    return n[1] / (n[1] + 2 * n[2]) if n[1] and n[2] else None


def _modified_discounts(counts: Array) -> list[float] | None:
    """Dk = k - (k+1) Y n(k+1) / nk, with Y = n1 / (n1 + 2 n2)."""
    n = _small_counts(counts)
    if not all(n[1:4]):
        return None
    y = n[1] / (n[1] + 2 * n[2])
    discounts = [k - (k + 1) * y * n[k + 1] / n[k] for k in (1, 2, 3)]
    return discounts if all(0 < d <= k for k, d in enumerate(discounts, 1)) else None


def _discounted(job: Job, discounts: Sequence[Sequence[float]]) -> Estimates:
    probabilities = job.uniform().astype(np.float32)
    for k, level, kept in job.orders():
        plain = k == 0 and not job.parameters.interpolate_unigrams
        probabilities, weights = _interpolate(
            level, kept, discounts[k], probabilities * 0 if plain else probabilities
        )
        if plain:
            probabilities[UNK] += weights[0]
        yield probabilities, weights


def _interpolate(
    level: Counts, kept: Mask | None, discounts: Sequence[float], lower: F32
) -> tuple[F32, F32]:
    probabilities = gather(lower, level.suffixes)
    weights = np.empty(len(level.starts) - 1, np.float32)
    table = np.array([0.0, *discounts])
    flags = None if kept is None else kept.view(np.uint8)

    def run(start: int, stop: int) -> None:
        starts, part = level.starts[start : stop + 1], weights[start:stop]
        _estimate.interpolate(starts, level.counts, flags, table, probabilities, part)

    over_ranges(run, len(weights))
    return probabilities, weights
