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
        """The spectrum of n-grams with these counts. Counts of 0 are left out."""
        values, sizes = np.unique(counts[counts > 0], return_counts=True)
        return cls(values.astype(float), sizes.astype(float))

    def size_of(self, counts: F64) -> F64:
        """N(c) for any c from 1."""
        places = np.searchsorted(self.counts, counts)
        return np.where(
            np.append(self.counts, 0)[places] == counts, np.append(self.sizes, 0)[places], 0
        )

    def unseen(self, vocabulary_size: int, order: int) -> int:
        """N(0) = V^n less the n-grams that were seen."""
        return max(0, int(vocabulary_size**order) - int(self.sizes.sum()))

    def turing(self) -> F64:
        """c* = (c + 1) N(c + 1) / N(c)."""
        return (self.counts + 1) * self.size_of(self.counts + 1) / self.sizes

    def turing_unseen(self, vocabulary_size: int, order: int) -> float | None:
        """c* = N(1) / N(0) for a count of 0; None if every n-gram was seen."""
        unseen = self.unseen(vocabulary_size, order)
        return int(self.sizes[self.counts == 1].sum()) / unseen if unseen else None

    def slope(self) -> float | None:
        """Gale and Sampson's (1995) b in log N(c) = a + b log c; None unless it is below -1."""
        if len(self.counts) < 2 or self.counts[0] != 1:
            return None
        edges = np.concatenate([[0], self.counts, [2 * self.counts[-1] - self.counts[-2]]])
        density = 2 * self.sizes / (edges[2:] - edges[:-2])
        slope = float(np.polyfit(np.log(self.counts), np.log(density), 1)[0])
        return slope if slope < -1 - 1e-9 else None

    def smoothed(self) -> F64 | None:
        """Simple Good-Turing's c* for each of `counts`; None if no line fits.

        It is Turing's c* up to the first count where that lies within 1.96 standard deviations
        of the fitted line's c*, and the line's from there on.
        """
        if (slope := self.slope()) is None:
            return None
        c, n, n_next = self.counts, self.sizes, self.size_of(self.counts + 1)
        fitted, turing = c * (1 + 1 / c) ** (slope + 1), self.turing()
        deviation = (c + 1) / n * np.sqrt(n_next * (1 + n_next / n))
        trusted = np.logical_and.accumulate(
            (n_next > 0) & (abs(turing - fitted) > 1.96 * deviation)
        )
        return np.where(trusted, turing, fitted)


def each_unseen(mass: float, unseen: int) -> float:
    """c* for each of `unseen` n-grams that share `mass`: above 0, however many they are."""
    return math.exp(max(math.log(mass) - math.log(max(unseen, 1)), -60))
