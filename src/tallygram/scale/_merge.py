"""Merges sorted runs into one stored trie, an order at a time.

Merging an order gives the merged node of each n-gram of each run. From those nodes, each run's next
order is turned into 64-bit keys, which sort as the n-grams do, and is linked to its suffixes. The
keys are partitioned between contexts, so that each part can be merged, and later smoothed,
independently.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tallygram.basics._arrays import U64, Array, offsets_of
from tallygram.basics._progress import note_stage
from tallygram.errors import InputError, argument
from tallygram.scale import _merge_fast
from tallygram.scale._array_store import Column, Slice, Store, StoredArray, discard
from tallygram.scale._sorted_runs import Run, RunLevel
from tallygram.scale._workers import Workers

# An n-gram or a context takes at most this many bytes in any task that works on a part.
_PART_BYTES = 72
# To plan the parts, about this many keys of each run are sampled for each part.
_SAMPLES_PER_PART = 32


class Part(NamedTuple):
    """A range of one order's n-grams that one task can hold: the arrays of a `Counts`, on disk.

    Attributes:
        first: the node, in the order below, of its first context.
        starts: where each context's n-grams start, counting from 0 within this part.
        suffixes: nodes of the whole order below; None if the trie has no suffix links.
    """

    first: int
    starts: StoredArray
    words: StoredArray
    counts: StoredArray
    suffixes: StoredArray | None


@dataclass
class StoredLevel:
    """The n-grams of one order on disk, with nodes numbered consecutively across the parts."""

    parts: list[Part]

    def __post_init__(self) -> None:
        self.words = Column(part.words for part in self.parts)
        self.counts = Column(part.counts for part in self.parts)
        self.offsets, self.size = self.words.offsets, self.words.size


class _RunKeys(NamedTuple):
    """One order of one run, ready to merge.

    Attributes:
        keys: `context's node << shift | word id` for each n-gram, ascending.
        suffixes: each n-gram's suffix, as a node of the merged order below.
        samples: every `step`-th key, kept in memory to plan the parts with.
    """

    keys: StoredArray
    counts: StoredArray
    suffixes: StoredArray | None
    samples: U64


def merge_runs(
    runs: Sequence[Run],
    unigrams: Array,
    order: int,
    workers: Workers,
    task_memory: int,
    linked: bool,
) -> list[StoredLevel]:
    """Merge the runs into one trie. Their files are deleted as they are used.

    Args:
        unigrams: the count of each word id.
        task_memory: the bytes of memory that one task may use.
        linked: whether to keep each n-gram's suffix, which smoothing needs.
    """
    store, size = workers.store, len(unigrams)
    columns = np.array([0, size], np.uint32), np.arange(size, dtype=np.uint32), unigrams
    starts, words, counts = (store.put(column, narrow=True) for column in columns)
    levels = [StoredLevel([Part(0, starts, words, counts, None)])]
    nodes = [[run.ids] for run in runs]
    part_size, shift = min(task_memory // _PART_BYTES, 1 << 30), size.bit_length()
    step = max(1, part_size // (_SAMPLES_PER_PART * max(1, len(runs))))
    for k in range(order - 1):
        if levels[-1].size.bit_length() + shift > 63:
            raise InputError(
                f"there are too many words and n-grams to number; set a {argument('--vocab-size')}"
            )
        note_stage(f"merging {k + 2}-grams")
        keyed_runs = workers.run(
            partial(
                _store_run_keys, store, run.levels[k], run.ids, context_nodes, shift, step, linked
            )
            for run, context_nodes in zip(runs, nodes, strict=True)
        )
        used_up = [run.levels[k] for run in runs]
        discard(*([each.starts, each.words, each.suffixes] for each in used_up))
        if k:  # The unigrams' nodes are the runs' `ids`, which every order needs.
            discard(*nodes)
        merged = workers.run(
            partial(
                _merge_part,
                store,
                _find_key_ranges(keyed_runs, *ends, shift, step),
                *ends,
                shift,
                k + 2 < order,
            )
            for ends in pairwise(
                _choose_part_bounds(keyed_runs, levels[-1].size, shift, step, part_size)
            )
        )
        discard(*([each.keys, each.counts, each.suffixes] for each in keyed_runs))
        levels.append(StoredLevel([part for part, _ in merged]))
        nodes = [
            [
                positions[r]._replace(base=base)
                for (_, positions), base in zip(merged, levels[-1].offsets, strict=False)
                if r in positions
            ]
            for r in range(len(runs))
        ]
    return levels


def _store_run_keys(
    store: Store,
    level: RunLevel,
    ids: StoredArray,
    context_nodes: list[StoredArray],
    shift: int,
    step: int,
    linked: bool,
) -> _RunKeys:
    """Compute and store the merge keys of one level of a run.

    `context_nodes` has the nodes of the level's contexts in the merged trie. If `linked`, the
    level's suffix links are renumbered for that trie and stored too.
    """
    below = Column(context_nodes)
    nodes = below.read(0, below.size).astype(np.uint64, copy=False)
    keys = np.empty(level.words.size, np.uint64)
    _merge_fast.keys_of(level.starts.read(), level.words.read(), nodes, ids.read(), shift, keys)
    suffixes = None
    if linked:
        narrow = nodes.astype(np.uint32) if len(nodes) and nodes[-1] < 2**32 else nodes
        suffixes = store.put(narrow.take(level.suffixes.read()))
    return _RunKeys(store.put(keys), level.counts, suffixes, keys[::step].copy())


def _choose_part_bounds(
    keyed_runs: Sequence[_RunKeys], contexts: int, shift: int, step: int, part_size: int
) -> list[int]:
    """Return the context nodes at which to split an order into parts of about `part_size` keys."""
    samples = [each.samples >> np.uint64(shift) for each in keyed_runs]
    sampled = np.sort(np.concatenate([*samples, np.arange(0, contexts, 4 * step, dtype=np.uint64)]))
    # The number of parts is even, since there are usually two cores or more.
    parts = max(2, -(-len(sampled) * step // (2 * part_size)) * 2)
    inner = sampled[np.arange(1, parts) * len(sampled) // parts].tolist() if len(sampled) else []
    return sorted({0, *inner, contexts}) if contexts else [0, 0]


def _find_key_ranges(
    keyed_runs: Sequence[_RunKeys], first: int, last: int, shift: int, step: int
) -> list[tuple[_RunKeys, int, int]]:
    """Return, for each run, a range of keys that covers the contexts from `first` up to `last`.

    Each is (the run's keys, start, stop). It is found from the samples, so it may include a few
    keys of other contexts.
    """
    bounds = np.array([first << shift, last << shift], np.uint64)
    positions = [each.samples.searchsorted(bounds).tolist() for each in keyed_runs]
    return [
        (each._replace(samples=bounds[:0]), max(0, low - 1) * step, high * step)
        for each, (low, high) in zip(keyed_runs, positions, strict=True)
    ]


def _merge_part(
    store: Store,
    key_ranges: list[tuple[_RunKeys, int, int]],
    first: int,
    last: int,
    shift: int,
    want_positions: bool,
) -> tuple[Part, dict[int, StoredArray]]:
    """Merge the runs' n-grams whose contexts are the nodes from `first` up to `last`.

    Returns the part and, if `want_positions`, a mapping from each run's index to the positions of
    its n-grams in the part. The keys of the next order are made from those positions.
    """
    bounds = np.array([first << shift, last << shift], np.uint64)
    keys = np.empty(
        sum(min(stop, each.keys.size) - start for each, start, stop in key_ranges), np.uint64
    )
    exact, runs = [], [0]
    for each, start, stop in key_ranges:
        run_keys = each.keys.read(start, stop)
        low, high = run_keys.searchsorted(bounds).tolist()
        exact.append((each, start + low, start + high))
        runs.append(runs[-1] + high - low)
        keys[runs[-2] : runs[-1]] = run_keys[low:high]
    counts = Slice([(each.counts, start, stop) for each, start, stop in exact]).read()
    words, sources, positions = (np.empty(runs[-1], np.uint32) for _ in range(3))
    starts, totals = np.empty(last - first + 1, np.uint32), np.empty(runs[-1], np.uint64)
    size = _merge_fast.merge(
        keys,
        counts,
        offsets_of(np.diff(runs)),
        first,
        shift,
        starts,
        words,
        totals,
        sources,
        positions,
    )
    del keys, counts
    linked = [(each.suffixes, start, stop) for each, start, stop in exact if each.suffixes]
    suffixes = store.put(Slice(linked).read().take(sources[:size])) if linked else None
    part = Part(
        first,
        store.put(starts),
        store.put(words[:size]),
        store.put(totals[:size], narrow=True),
        suffixes,
    )
    ranges = enumerate(pairwise(runs if want_positions else ()))
    return part, {r: store.put(positions[a:b]) for r, (a, b) in ranges if a < b}
