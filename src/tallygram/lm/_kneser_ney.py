"""Interpolated modified Kneser-Ney (Chen and Goodman 1998), with the conventions of lmplz."""

from collections.abc import Sequence

import numpy as np

from tallygram._arrays import F32, Array, Mask
from tallygram._threads import each, over_ranges
from tallygram.errors import _warn
from tallygram.lm import _estimate
from tallygram.ngrams._counting import Counts
from tallygram.ngrams._trie import gather, tally

FALLBACK_DISCOUNTS = (0.5, 1.0, 1.5)


def adjust_counts(levels: Sequence[Counts]) -> None:
    """Below the top order, count an n-gram's distinct left neighbours, if it can have any."""

    def adjust(k: int) -> None:
        neighbours = tally(levels[k + 1].suffixes, len(levels[k]))
        np.copyto(levels[k].counts, neighbours, where=neighbours > 0)

    each(adjust, reversed(range(len(levels) - 1)))


def estimate_discounts(levels: Sequence[Counts]) -> list[tuple[float, ...]]:
    """D1, D2 and D3+ for each order, with one warning if any had to fall back."""
    found = [_discounts(level.counts) for level in levels]
    if failed := [str(k) for k, discounts in enumerate(found, 1) if discounts is None]:
        _warn(
            f"the text is too small or too regular to estimate discounts for order "
            f"{', '.join(failed)}; using the fallback discounts 0.5, 1 and 1.5 there"
        )
    return [discounts or FALLBACK_DISCOUNTS for discounts in found]


def _discounts(counts: Array) -> tuple[float, ...] | None:
    """Dk = k - (k+1) Y n(k+1) / nk, with Y = n1 / (n1 + 2 n2)."""
    parts = over_ranges(
        lambda a, b: [np.count_nonzero(counts[a:b] == k) for k in range(1, 5)], len(counts)
    )
    n = [0, *np.sum(parts, 0).tolist()]
    if not all(n[1:4]):
        return None
    y = n[1] / (n[1] + 2 * n[2])
    discounts = tuple(k - (k + 1) * y * n[k + 1] / n[k] for k in (1, 2, 3))
    return discounts if all(0 < d <= k for k, d in enumerate(discounts, 1)) else None


def interpolate(
    level: Counts, kept: Mask | None, discounts: Sequence[float], lower: F32
) -> tuple[F32, F32]:
    """The probability of each n-gram and the weight of each context, from the order below."""
    probabilities = gather(lower, level.suffixes)
    weights = np.empty(len(level.starts) - 1, np.float32)
    table = np.array([0.0, *discounts])
    flags = None if kept is None else kept.view(np.uint8)

    def run(start: int, stop: int) -> None:
        starts = level.starts[start : stop + 1]
        _estimate.interpolate(
            starts, level.counts, flags, table, probabilities, weights[start:stop]
        )

    over_ranges(run, len(weights))
    return probabilities, weights
