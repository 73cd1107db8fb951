"""Good-Turing counts: how often an n-gram seen c times would be seen in as much new text."""

import math
from typing import NamedTuple

import numpy as np

from tallygram.basics._arrays import F64, Array


class Spectrum(NamedTuple):
    """The frequencies of frequencies of one order.

    Attributes:
        counts: the counts c that occur, ascending.
        sizes: N(c), the number of n-grams with each.
    """

    counts: F64
    sizes: F64

    @classmethod
    def of(cls, counts: Array) -> "Spectrum":
        """Return the frequency spectrum of n-grams with these counts, ignoring counts of 0."""
        values, sizes = np.unique(counts[counts > 0], return_counts=True)
        return cls(values.astype(float), sizes.astype(float))

    def count_ngrams_with(self, counts: F64) -> F64:
        """Return N(c), the number of n-grams with count c, for each c >= 1 in `counts`."""
        positions = np.searchsorted(self.counts, counts)
        return np.where(
            np.append(self.counts, 0)[positions] == counts, np.append(self.sizes, 0)[positions], 0
        )

    def count_unseen(self, vocabulary_size: int, order: int) -> int:
        """Return N(0), the number of unseen n-grams: V^n minus the number that were seen."""
        return max(0, int(vocabulary_size**order) - int(self.sizes.sum()))

    def estimate_turing(self) -> F64:
        """Return Turing's estimate c* = (c + 1) N(c + 1) / N(c) for each of `counts`."""
        return (self.counts + 1) * self.count_ngrams_with(self.counts + 1) / self.sizes

    def estimate_unseen(self, vocabulary_size: int, order: int) -> float | None:
        """Return c* = N(1) / N(0) for an unseen n-gram, or None if every n-gram was seen."""
        unseen = self.count_unseen(vocabulary_size, order)
        return int(self.sizes[self.counts == 1].sum()) / unseen if unseen else None

    def fit_slope(self) -> float | None:
        """Fit log N(c) = a + b log c as Gale and Sampson (1995) do, and return the slope b.

        Return None if no line can be fitted, or if its slope is not below -1.
        """
        if len(self.counts) < 2 or self.counts[0] != 1:
            return None
        edges = np.concatenate([[0], self.counts, [2 * self.counts[-1] - self.counts[-2]]])
        density = 2 * self.sizes / (edges[2:] - edges[:-2])
        slope = float(np.polyfit(np.log(self.counts), np.log(density), 1)[0])
        return slope if slope < -1 - 1e-9 else None

    def smooth_counts(self) -> F64 | None:
        """Return Simple Good-Turing's c* for each of `counts`, or None if no line fits.

        It is Turing's c* up to the first count where that lies within 1.96 standard deviations
        of the fitted line's c*, and the line's from there on.
        """
        if (slope := self.fit_slope()) is None:
            return None
        c, n, n_next = self.counts, self.sizes, self.count_ngrams_with(self.counts + 1)
        fitted, turing = c * (1 + 1 / c) ** (slope + 1), self.estimate_turing()
        deviation = (c + 1) / n * np.sqrt(n_next * (1 + n_next / n))
        trusted = np.logical_and.accumulate(
            (n_next > 0) & (abs(turing - fitted) > 1.96 * deviation)
        )
        return np.where(trusted, turing, fitted)


def count_per_unseen_ngram(mass: float, unseen: int) -> float:
    """Return c* for each of the `unseen` n-grams that share the total count `mass`.

    The result is kept above 0, however many n-grams there are.
    """
    return math.exp(max(math.log(mass) - math.log(max(unseen, 1)), -60))
