"""Exchanges values between n-grams on disk and their suffixes in the order below.

The suffix of an n-gram is the n-gram without its first word. Kneser-Ney must count how often each
n-gram is a suffix, and each n-gram needs its suffix's probability. The suffixes of one part are
scattered over the whole order below, so that order is cut into windows that fit in memory. Each
part sorts its suffixes by window, once: those are its requests. A window can then count the
requests for each of its nodes, or answer them with the nodes' values.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from tallygram.basics._arrays import F32, Array, offsets_of
from tallygram.lm.smoothing._kneser_ney import adjusted_counts, tally_counts_of_counts
from tallygram.ngrams._trie import add_tally, gather
from tallygram.scale._array_store import Column, Slice, Store, StoredArray, discard
from tallygram.scale._merge import StoredLevel
from tallygram.scale._workers import Workers

# Each node of a window takes at most this many bytes of memory.
_BYTES_PER_NODE = 24


class Requests(NamedTuple):
    """The suffixes of one part's n-grams, sorted by window.

    Attributes:
        positions: each suffix's position within its window.
        offsets: where each window's range of `positions` starts.
        order: the permutation that sorted them; None if there is only one window.
    """

    positions: StoredArray
    offsets: list[int]
    order: StoredArray | None

    def for_window(self, window: int) -> Slice:
        """Return the positions of the suffixes that lie in one window."""
        return Slice([(self.positions, self.offsets[window], self.offsets[window + 1])])


class Answers(NamedTuple):
    """The `values` that each window sent to one part, and the `order` of that part's `Requests`."""

    values: list[StoredArray]
    order: StoredArray | None

    def read(self) -> F32:
        """Return the value of each n-gram's suffix, in the order of the part's n-grams."""
        values = Slice([(each, 0, each.size) for each in self.values]).read()
        if self.order is None:
            return values
        placed = np.empty_like(values)
        placed[self.order.read()] = values
        return placed


@dataclass
class Shuffle:
    """The exchange of counts and probabilities between one order and its suffixes.

    Attributes:
        windows: the first node, and one past the last, of each window of `below`.
        requests: the `Requests` of each part of the higher order.
    """

    below: StoredLevel
    windows: list[tuple[int, int]]
    requests: list[Requests]
    workers: Workers

    @classmethod
    def of(
        cls, level: StoredLevel, below: StoredLevel, workers: Workers, task_bytes: int
    ) -> "Shuffle":
        """Sort a level's suffixes into windows of `below` that each fit in `task_bytes`.

        The files of suffixes are deleted or reused, so the caller must not read them again.
        """
        count = max(1, -(-below.size // min(task_bytes // _BYTES_PER_NODE, 1 << 31)))
        width = max(1, -(-below.size // count))
        windows = [(i * width, min(below.size, (i + 1) * width)) for i in range(count)]
        suffixes = [part.suffixes for part in level.parts if part.suffixes]
        if count == 1:
            return cls(below, windows, [Requests(s, [0, s.size], None) for s in suffixes], workers)
        requests = workers.run(
            partial(_sort_by_window, workers.store, s, width, count) for s in suffixes
        )
        discard(suffixes)
        return cls(below, windows, requests, workers)

    def adjust_counts(self) -> tuple[Column, Array]:
        """Return Kneser-Ney's adjusted counts for the order below, and their counts of counts."""
        found = self.workers.run(
            partial(
                _adjust_window,
                self.workers.store,
                self.below.counts.cut(*ends),
                self._requests_for(window),
            )
            for window, ends in enumerate(self.windows)
        )
        return Column(counts for counts, _ in found), np.sum(
            [counts_of_counts for _, counts_of_counts in found], 0
        )

    def answer_requests(self, values: Column) -> list[Answers]:
        """Return, for each part, the `values` of its suffixes, and delete the requests' files."""
        found = self.workers.run(
            partial(
                _answer_window, self.workers.store, values.cut(*ends), self._requests_for(window)
            )
            for window, ends in enumerate(self.windows)
        )
        discard(each.positions for each in self.requests)
        return [
            Answers([by_part[p] for by_part in found], each.order)
            for p, each in enumerate(self.requests)
        ]

    def _requests_for(self, window: int) -> list[Slice]:
        return [each.for_window(window) for each in self.requests]


def _sort_by_window(store: Store, suffixes: StoredArray, width: int, count: int) -> Requests:
    """Group one part's suffix links by the window of lower-order nodes that each points into.

    There are `count` windows, each of `width` consecutive nodes. Each link's position within its
    window is written to the store, and so is the permutation that sorted the links.
    """
    windows, positions = np.divmod(suffixes.read(), width)
    windows = windows.astype(np.min_scalar_type(count))
    order = np.argsort(windows, kind="stable").astype(np.uint32)
    offsets = offsets_of(np.bincount(windows, minlength=count)).tolist()
    return Requests(
        store.put(gather(positions.astype(np.uint32), order)), offsets, store.put(order)
    )


def _adjust_window(
    store: Store, raw: Slice, requests: Sequence[Slice]
) -> tuple[StoredArray, list[int]]:
    """Store one window's adjusted counts, and return them with their counts of counts."""
    counts = raw.read()
    neighbours = np.zeros(len(counts), np.uint32)
    for each in requests:
        add_tally(each.read().astype(np.uint32, copy=False), neighbours)
    counts = adjusted_counts(neighbours, counts)
    return store.put(counts), tally_counts_of_counts(counts)


def _answer_window(store: Store, window: Slice, requests: Sequence[Slice]) -> list[StoredArray]:
    """Store and return, for each part, the values that it requests from this window."""
    values = window.read().astype(np.float32, copy=False)
    return [
        store.put(gather(values, each.read().astype(np.uint32, copy=False))) for each in requests
    ]
