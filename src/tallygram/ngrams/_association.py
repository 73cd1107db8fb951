"""The two measures of association that need only an n-gram's count and what chance would give it.

For a pair of words with counts c1 and c2 among N, that is c1 c2 / N.
"""

from typing import TypeVar

import numpy as np

from tallygram.basics._arrays import F64

Count = TypeVar("Count", float, F64)


def pmi(observed: Count, expected: Count) -> Count:
    """Pointwise mutual information, log2(O / E)."""
    score: Count = np.log2(observed / expected)
    return score


def t_score(observed: Count, expected: Count) -> Count:
    """(O - E) / sqrt(O)."""
    score: Count = (observed - expected) / np.sqrt(observed)
    return score
