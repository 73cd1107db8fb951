"""Measures of how much more often words occur together than chance would have it."""

from collections.abc import Callable, Mapping
from functools import reduce
from itertools import combinations, product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tallygram.basics._arrays import F64
from tallygram.errors import OptionError, check_choice
from tallygram.ngrams._association import pmi, t_score


class Margins:
    """For each set of slots, how many of the n-grams have these words in those slots.

    The empty set has the number of all n-grams, and the full set the n-gram's own count.
    """

    def __init__(self, counts: Mapping[tuple[int, ...], ArrayLike]) -> None:
        self.counts = {slots: np.asarray(count, float) for slots, count in counts.items()}
        self.slots = max(counts, key=len)
        # A total of nothing has no rows to score, but is still divided by.
        self.total = np.where(self.counts[()] > 0, self.counts[()], 1)
        self.observed = self.counts[self.slots]
        self.singles = [self.counts[slot,] for slot in self.slots]
        self.expected: F64 = reduce(np.multiply, (c / self.total for c in self.singles), self.total)

    def cells(self) -> list[tuple[F64, F64]]:
        """The contingency table: each cell's count, and what independence would give it."""
        table = []
        for present in product((True, False), repeat=len(self.slots)):
            inside = [slot for slot in self.slots if present[slot]]
            outside = [slot for slot in self.slots if not present[slot]]
            observed: Any = sum(
                (-1) ** size * self.counts[tuple(sorted([*inside, *extra]))]
                for size in range(len(outside) + 1)
                for extra in combinations(outside, size)
            )
            shares = (
                (c if here else self.total - c) / self.total
                for c, here in zip(self.singles, present, strict=True)
            )
            # Plain word counts can leave the cell of none of the words a little below 0.
            table.append((np.maximum(observed, 0), reduce(np.multiply, shares, self.total)))
        return table


def g2_term(observed: F64, expected: F64) -> F64:
    """2 O ln(O / E), which is 0 for an empty cell."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(observed > 0, 2 * observed * np.log(observed / expected), 0)


MEASURES: dict[str, Callable[[Margins], Any]] = {
    "log-likelihood": lambda m: np.maximum(sum(g2_term(o, e) for o, e in m.cells()), 0),
    "pmi": lambda m: pmi(m.observed, m.expected),
    "t": lambda m: t_score(m.observed, m.expected),
    "chi-square": lambda m: sum((o - e) ** 2 / np.where(e > 0, e, 1) for o, e in m.cells()),
    "log-dice": lambda m: 14 + np.log2(len(m.slots) * m.observed / sum(m.singles)),
}
_OTHER_NAMES = {"logdice": "log-dice", "t-score": "t", "chi-squared": "chi-square"}


def measure_name(name: str) -> str:
    """The measure's key in `MEASURES`, from any usual spelling of it."""
    name = _OTHER_NAMES.get(name.lower(), name.lower())
    check_choice("measure", name, MEASURES)
    return name


def association(measure: str, together: float, first: float, second: float, total: float) -> float:
    """Score how strongly two words attract each other, from counts that you already have.

    With E = c1 c2 / N: "pmi" is log2(c12 / E), "t" is (c12 - E) / sqrt(c12), and "log-dice" is 14 +
    log2(2 c12 / (c1 + c2)). Two measures are sums over the cells of the 2 x 2 table, each with its
    count O and its own E: "log-likelihood" (Dunning's G²) of 2 O ln(O / E), and "chi-square"
    (Pearson's, with no continuity correction) of (O - E)² / E.

    Args:
        measure: one of those five.
        together: c12, the count of the pair.
        first, second: c1 and c2, the counts of its words.
        total: N, the number of all pairs.

    Returns:
        The score.

    Raises:
        OptionError: the measure is unknown, or the counts are impossible, or c12 is 0.

    Example:
        >>> tg.association("pmi", together=8, first=16, second=32, total=1024)
        4.0
    """
    if not 0 < together <= min(first, second) or first + second - together > total:
        raise OptionError("the counts must satisfy 0 < c12 <= c1, c2 and c1 + c2 - c12 <= N")
    margins = Margins({(): total, (0,): first, (1,): second, (0, 1): together})
    return float(MEASURES[measure_name(measure)](margins))
