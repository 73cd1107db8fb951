"""Fits Kneser-Ney's discounts to held-out text, in place of estimating them from counts."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tallygram.basics._arrays import F64, U32, Mask, sum_runs
from tallygram.lm.smoothing._inputs import SmoothingInput, context_totals, ratio, values_at
from tallygram.ngrams._count import Counts

# This is the precision of a Gaussian prior (standard deviation 0.2) around each estimated discount.
# It holds a discount in place when the held-out text says little about it.
_PRIOR_PRECISION = 25.0


class _ProbabilityTerms(NamedTuple):
    """One order's P(w|h) at each development token, as a function of its three discounts D:

        P(w|h) = frequency - count_class @ D + (pruned_mass + class_sizes @ D) P(w|h')

    Attributes:
        frequency: a / A(h), from the adjusted counts.
        count_class: 1 / A(h) in the column for a = 1, 2 or 3 and more; 0 in the others.
        pruned_mass: the share of A(h) that pruned n-grams had; 1 if h was never seen.
        class_sizes: the number of words after h with a = 1, 2, and 3 or more, over A(h).
    """

    frequency: F64
    count_class: F64
    pruned_mass: F64
    class_sizes: F64


def tune_discounts(
    inputs: SmoothingInput, estimated: Sequence[Sequence[float]]
) -> list[list[float]]:
    """Return the D1, D2 and D3+ of each order that best fit the development text."""
    from scipy.optimize import minimize

    terms = [
        _compute_probability_terms(level, kept, *nodes)
        for level, kept, nodes in zip(
            inputs.levels, inputs.kept, inputs.development_nodes(), strict=True
        )
    ]
    start = np.ravel(estimated)

    def cost(flat: F64) -> tuple[float, F64]:
        """Return the negative log posterior of all the discounts, and its gradient."""
        discounts = flat.reshape(-1, 3)
        weights = [t.pruned_mass + t.class_sizes @ d for t, d in zip(terms, discounts, strict=True)]
        p = [np.full(len(terms[0].frequency), 1 / inputs.vocabulary_size)]
        for t, d, weight in zip(terms, discounts, weights, strict=True):
            p.append(t.frequency - t.count_class @ d + weight * p[-1])
        gradient, upstream = np.zeros_like(discounts), -1 / p[-1]
        for k in reversed(range(len(terms))):
            gradient[k] = (upstream * p[k]) @ terms[k].class_sizes - upstream @ terms[k].count_class
            upstream = upstream * weights[k]
        penalty = _PRIOR_PRECISION / 2 * np.square(flat - start).sum()
        return penalty - np.log(p[-1]).sum(), gradient.ravel() + _PRIOR_PRECISION * (flat - start)

    bounds = [(0.01, upper) for _ in terms for upper in (1, 2, 3)]
    fitted: list[list[float]] = (
        minimize(cost, start, jac=True, bounds=bounds).x.reshape(-1, 3).tolist()
    )
    return fitted


def _compute_probability_terms(
    level: Counts, kept: Mask | None, contexts: U32, nodes: U32
) -> _ProbabilityTerms:
    """Return the terms of one order's P(w|h), given the nodes of h and h w at each token."""
    counts = level.counts if kept is None else level.counts * kept
    capped = np.minimum(counts, 3)
    total = values_at(context_totals(level), contexts)
    frequency = ratio(values_at(counts, nodes), total)
    count_class = [ratio(values_at(capped, nodes) == c, total) for c in (1, 2, 3)]
    class_sizes = [
        ratio(values_at(sum_runs(capped == c, level.starts), contexts), total) for c in (1, 2, 3)
    ]
    pruned_mass = 1 - ratio(values_at(sum_runs(counts, level.starts), contexts), total)
    return _ProbabilityTerms(
        frequency, np.stack(count_class, 1), pruned_mass, np.stack(class_sizes, 1)
    )
