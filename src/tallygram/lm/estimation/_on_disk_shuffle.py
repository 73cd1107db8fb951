"""Carries values between n-grams and their suffixes, which lie all over the order below.

The suffix of an n-gram is the n-gram less its first word. Kneser-Ney must count how often each is
a suffix, and each n-gram needs its suffix's probability. So the order below is cut into windows
that fit in memory. Each part sorts its suffixes by window, once: those are its requests. A window
can then count the requests for each of its nodes, or answer them with the nodes' values.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from tallygram.basics._arrays import F32, Array, offsets_of
from tallygram.lm.smoothing._kneser_ney import adjusted_counts, small_counts
from tallygram.ngrams._trie import add_tally, gather
from tallygram.scale._array_store import Column, Slice, Store, Stored, discard
from tallygram.scale._merge import StoredLevel
from tallygram.scale._workers import Workers

# The most that a node of a window takes, in bytes.
_WINDOW = 24


class Requests(NamedTuple):
    """The suffixes of one part's n-grams, sorted by window.

    Attributes:
        places: each suffix's place within its window.
        offsets: where each window's stretch of `places` starts.
        order: the permutation that sorted them; None if there is only one window.
    """

    places: Stored
    offsets: list[int]
    order: Stored | None

    def of(self, window: int) -> Slice:
        """The places that are asked of one window."""
        return Slice([(self.places, self.offsets[window], self.offsets[window + 1])])


class Answers(NamedTuple):
    """The `values` that each window sent to one part, and the `order` of that part's `Requests`."""

    values: list[Stored]
    order: Stored | None

    def read(self) -> F32:
        """The value of each n-gram's suffix, in the order of the part's n-grams."""
        values = Slice([(each, 0, each.size) for each in self.values]).read()
        if self.order is None:
            return values
        placed = np.empty_like(values)
        placed[self.order.read()] = values
        return placed


@dataclass
class Shuffle:
    """The exchange between one order and the order below it.

    Attributes:
        windows: the first node, and one past the last, of each window of `below`.
        requests: those of each part of the higher order.
    """

    below: StoredLevel
    windows: list[tuple[int, int]]
    requests: list[Requests]
    workers: Workers

    @classmethod
    def of(cls, level: StoredLevel, below: StoredLevel, workers: Workers, room: int) -> "Shuffle":
        """Sort a level's suffixes into windows that fit in `room` bytes, using up their files."""
        count = max(1, -(-below.size // min(room // _WINDOW, 1 << 31)))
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

    def adjusted(self) -> tuple[Column, Array]:
        """Kneser-Ney's adjusted counts for the order below, and their `small_counts`."""
        found = self.workers.run(
            partial(
                _adjust_window,
                self.workers.store,
                self.below.counts.cut(*ends),
                self._requests_for(window),
            )
            for window, ends in enumerate(self.windows)
        )
        return Column(counts for counts, _ in found), np.sum([small for _, small in found], 0)

    def answers(self, values: Column) -> list[Answers]:
        """For each part, the `values` of its suffixes. The requests are used up."""
        found = self.workers.run(
            partial(
                _answer_window, self.workers.store, values.cut(*ends), self._requests_for(window)
            )
            for window, ends in enumerate(self.windows)
        )
        discard(each.places for each in self.requests)
        return [
            Answers([by_part[p] for by_part in found], each.order)
            for p, each in enumerate(self.requests)
        ]

    def _requests_for(self, window: int) -> list[Slice]:
        return [each.of(window) for each in self.requests]


def _sort_by_window(store: Store, suffixes: Stored, width: int, count: int) -> Requests:
    windows, places = np.divmod(suffixes.read(), width)
    windows = windows.astype(np.min_scalar_type(count))
    order = np.argsort(windows, kind="stable").astype(np.uint32)
    offsets = offsets_of(np.bincount(windows, minlength=count)).tolist()
    return Requests(store.put(gather(places.astype(np.uint32), order)), offsets, store.put(order))


def _adjust_window(store: Store, raw: Slice, requests: Sequence[Slice]) -> tuple[Stored, list[int]]:
    counts = raw.read()
    neighbours = np.zeros(len(counts), np.uint32)
    for each in requests:
        add_tally(each.read().astype(np.uint32, copy=False), neighbours)
    counts = adjusted_counts(neighbours, counts)
    return store.put(counts), small_counts(counts)


def _answer_window(store: Store, window: Slice, requests: Sequence[Slice]) -> list[Stored]:
    values = window.read().astype(np.float32, copy=False)
    return [
        store.put(gather(values, each.read().astype(np.uint32, copy=False))) for each in requests
    ]
