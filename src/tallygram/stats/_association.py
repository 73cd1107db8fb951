"""Association measures, which score how much more often words occur together than by chance."""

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
    """The marginal totals of the contingency tables of some n-grams.

    A slot is a position in the n-gram. `counts` maps each tuple of slots to the number of n-gram
    tokens that have the same words in those slots. So the empty tuple maps to the number of all
    n-grams, and the tuple of all slots to the n-gram's own count.
    """

    def __init__(self, counts: Mapping[tuple[int, ...], ArrayLike]) -> None:
        self.counts = {slots: np.asarray(count, float) for slots, count in counts.items()}
        self.slots = max(counts, key=len)
        # A total of 0 leaves no rows to score, but it is still used as a divisor.
        self.total = np.where(self.counts[()] > 0, self.counts[()], 1)
        self.observed = self.counts[self.slots]
        self.singles = [self.counts[slot,] for slot in self.slots]
        self.expected: F64 = reduce(np.multiply, (c / self.total for c in self.singles), self.total)

    def cells(self) -> list[tuple[F64, F64]]:
        """Return the observed and the expected count of each cell of the contingency table."""
        table = []
        for present in product((True, False), repeat=len(self.slots)):
            inside = [slot for slot in self.slots if present[slot]]
            outside = [slot for slot in self.slots if not present[slot]]
            observed: Any = sum(
                (-1) ** size * self.counts[tuple(sorted([*inside, *extra]))]
                for size in range(len(outside) + 1)
                for extra in combinations(outside, size)
            )
            proportions = (
                (c if here else self.total - c) / self.total
                for c, here in zip(self.singles, present, strict=True)
            )
            # With plain word counts, the cell that has none of the words can fall just below 0.
            table.append((np.maximum(observed, 0), reduce(np.multiply, proportions, self.total)))
        return table


def g2_term(observed: F64, expected: F64) -> F64:
    """Return a cell's term of the log-likelihood G²: 2 O ln(O / E), or 0 if O is 0."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(observed > 0, 2 * observed * np.log(observed / expected), 0)


MEASURES: dict[str, Callable[[Margins], Any]] = {
    "log-likelihood": lambda m: np.maximum(sum(g2_term(o, e) for o, e in m.cells()), 0),
    "pmi": lambda m: pmi(m.observed, m.expected),
    "t": lambda m: t_score(m.observed, m.expected),
    "chi-square": lambda m: sum((o - e) ** 2 / np.where(e > 0, e, 1) for o, e in m.cells()),
    "log-dice": lambda m: 14 + np.log2(len(m.slots) * m.observed / sum(m.singles)),
}
_ALIASES = {"logdice": "log-dice", "t-score": "t", "chi-squared": "chi-square"}


def resolve_measure(name: str) -> str:
    """Return the key in `MEASURES` for any usual spelling of a measure's name."""
    name = _ALIASES.get(name.lower(), name.lower())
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
    return float(MEASURES[resolve_measure(measure)](margins))
