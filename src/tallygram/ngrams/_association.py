"""The two association measures that need only an n-gram's observed and expected counts.

The expected count of a pair of words with counts c1 and c2 among N tokens is c1 c2 / N.
"""

from typing import TypeVar

import numpy as np

from tallygram.basics._arrays import F64

Count = TypeVar("Count", float, F64)


def pmi(observed: Count, expected: Count) -> Count:
    """Return the pointwise mutual information, log2(observed / expected)."""
    score: Count = np.log2(observed / expected)
    return score


def t_score(observed: Count, expected: Count) -> Count:
    """Return the t-score, (observed - expected) / sqrt(observed)."""
    score: Count = (observed - expected) / np.sqrt(observed)
    return score
