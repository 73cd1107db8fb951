"""What a smoother is given, and what it gives back."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from tallygram.basics._arrays import F32, F64, U32, Array, Mask, run_sums
from tallygram.basics._threads import over_ranges
from tallygram.corpus.vocabulary._vocabulary import MISSING
from tallygram.lm.smoothing import _interpolate_fast
from tallygram.ngrams._count import Counts
from tallygram.ngrams._symbols import BOS

# For each order: the probability of each n-gram, and the backoff weight of each context.
Estimates: TypeAlias = Iterator[tuple[Array, Array]]


@dataclass(frozen=True)
class Parameters:
    """A user's options for the smoother. None leaves the choice to the smoother.

    Attributes:
        k, alpha, discount, weights: as for `lm.train`.
        fallback_discounts: Kneser-Ney's D1, D2 and D3 for an order that cannot estimate its own.
        interpolate_unigrams: if false, `<unk>` gets all that discounting takes from the unigrams.
        miscounts: from the unigrams up, an adjusted count and the count that is to take its place
            among N(1) to N(4), for one n-gram of each order.
    """

    k: float | None = None
    alpha: float | None = None
    discount: float | None = None
    weights: Sequence[float] | None = None
    fallback_discounts: Sequence[float] | None = None
    interpolate_unigrams: bool = True
    miscounts: Sequence[tuple[int, int]] = ()


@dataclass
class SmoothingInput:
    """The counts to be smoothed, and all else that a smoother needs.

    Attributes:
        levels: the counts of each order, from the unigrams up.
        kept: for each order, which n-grams outlive pruning; None where all do.
        vocabulary_size: V, the number of words that can be predicted.
        parameters: the user's options.
        development: held-out text to fit parameters to, as word ids with sentence marks.
        unscored: the ids in that text that are not to be predicted.
        details: the smoother writes what it has fitted here, for the model to record.
    """

    levels: list[Counts]
    kept: Sequence[Mask | None]
    vocabulary_size: int
    parameters: Parameters
    development: U32 | None = None
    unscored: Collection[int] = (BOS,)
    details: dict[str, Any] = field(default_factory=dict)

    def orders(self) -> Iterator[tuple[int, Counts, Mask | None]]:
        """Each order's index from 0, counts and `kept` mask. Empties `levels`, to free memory."""
        for k, kept in enumerate(self.kept):
            yield k, self.levels.pop(0), kept

    def uniform(self) -> F64:
        """1 / V: the distribution that the unigrams back off to."""
        return np.array([1 / self.vocabulary_size])

    def development_nodes(self) -> list[tuple[U32, U32]]:
        """For each order, the nodes of h and of h w at each development token, or MISSING."""
        assert self.development is not None
        scored = ~np.isin(self.development, list(self.unscored))
        contexts = np.zeros(len(self.development), np.uint32)
        found = []
        for level in self.levels:
            nodes = level.find(contexts, self.development)
            found.append((contexts[scored], nodes[scored]))
            contexts = np.append(np.uint32(MISSING), nodes[:-1])
        return found


def context_totals(level: Counts) -> F64:
    """C(h) for each context."""
    return run_sums(level.counts, level.starts)


def per_ngram(level: Counts, values: Array) -> Array:
    """Given a value for each context, the value of each n-gram's context."""
    return np.repeat(values, np.diff(level.starts))


def ratio(part: Array | float, whole: Array) -> F64:
    """`part / whole`, and 0 where the whole is 0."""
    return np.divide(part, whole, out=np.zeros(np.broadcast(part, whole).shape), where=whole > 0)


def listed_ngrams(level: Counts, kept: Mask | None) -> Mask:
    """Which n-grams the model will list: those that were seen, and outlive pruning."""
    seen: Mask = level.counts > 0
    return seen if kept is None else seen & kept


def values_at(values: Array, nodes: U32) -> F64:
    """The values of these nodes, and 0 for a missing one."""
    found = np.zeros(len(nodes))
    found[nodes != MISSING] = values[nodes[nodes != MISSING]]
    return found


def logarithms(values: Array) -> F32:
    """The log10 of each, on all cores."""
    out = np.empty(len(values), np.float32)
    over_ranges(lambda a, b: _interpolate_fast.logarithms(values[a:b], out[a:b]), len(values))
    return out
