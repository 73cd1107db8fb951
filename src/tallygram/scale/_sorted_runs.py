"""Counts each portion of the text that fits in memory into a trie on disk, a sorted run."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tallygram.basics._arrays import U32
from tallygram.basics._progress import note_stage
from tallygram.corpus.vocabulary._vocabulary import WordTable
from tallygram.ngrams._count import drop_ngrams_with_symbols, each_level
from tallygram.ngrams._symbols import SYMBOLS, UNK, mark_sentences, remove_sentence_markers
from tallygram.ngrams._trie import tally
from tallygram.scale._array_store import Store, StoredArray, discard
from tallygram.scale._chunks import Chunk, read_chunk_words
from tallygram.scale._workers import Workers

# Counting takes at most this many bytes for each token, and more for each order kept in memory.
_COUNTING_BYTES, _HELD_ORDER_BYTES = 64, 32


class RunLevel(NamedTuple):
    """One order of a sorted run: the arrays of a `Counts`, on disk."""

    starts: StoredArray
    words: StoredArray
    counts: StoredArray
    suffixes: StoredArray


class Run(NamedTuple):
    """The n-gram counts of one portion of the text, with its own word ids from 0.

    Attributes:
        ids: the final word id of each of the run's words, ascending.
        levels: the run's orders from 2 up.
    """

    ids: StoredArray
    levels: list[RunLevel]


class CountingRules(NamedTuple):
    """The settings that say which n-grams to count.

    Attributes:
        order: the length of the longest n-grams.
        left_out: the ids of the symbols whose n-grams are not counted.
        marks: the ids of two words to put around each sentence, inside `<s>` and `</s>`, or empty.
    """

    order: int
    left_out: Sequence[int] = ()
    marks: Sequence[int] = ()


def count_runs(
    chunks: Sequence[Chunk],
    types: WordTable,
    ids: U32,
    rules: CountingRules,
    workers: Workers,
    task_memory: int,
) -> list[Run]:
    """Count the chunks into sorted runs, and delete the chunks' files.

    Counting one run takes at most `task_memory` bytes. `ids` gives the final word id of each of the
    `types`.
    """
    held_orders = rules.order if rules.left_out else 0
    max_tokens = min(task_memory // (_COUNTING_BYTES + held_orders * _HELD_ORDER_BYTES), 1 << 31)
    numberings = []

    def tasks() -> Iterator[partial[Run]]:
        for chunk in chunks:
            numberings.append(workers.store.put(ids[types.ids(read_chunk_words(chunk))]))
            ends = chunk.offsets.read() + (2 + len(rules.marks)) * np.arange(chunk.offsets.size)
            cuts = np.linspace(0, ends[-1], -(-ends[-1] // max_tokens) + 1)
            for start, stop in pairwise(np.unique(ends.searchsorted(cuts)).tolist()):
                yield partial(_count_run, workers.store, chunk, numberings[-1], start, stop, rules)

    note_stage("counting")
    runs = workers.run(tasks())
    discard(numberings, *chunks)
    return runs


def _count_run(
    store: Store, chunk: Chunk, numbering: StoredArray, start: int, stop: int, rules: CountingRules
) -> Run:
    """Count a chunk's sentences from `start` up to `stop`, and store them as a sorted run.

    `numbering` has the final word id of each of the chunk's word types.
    """
    offsets, ids = chunk.offsets.read(start, stop + 1), numbering.read()
    tokens = chunk.tokens.read(offsets[0], offsets[-1])
    tokens, offsets = remove_sentence_markers(tokens, offsets - offsets[0], ids)
    if rules.marks:
        tokens, offsets = mark_sentences(tokens, offsets, np.arange(3, len(ids) + 3, dtype="u4"))
        ids = np.append([UNK, *rules.marks], ids).astype(np.uint32)
    present = np.arange(max(len(SYMBOLS), ids.max(initial=0) + 1)) < len(SYMBOLS)
    present[ids[tally(tokens, len(ids)) > 0]] = True
    used = np.flatnonzero(present).astype(np.uint32)
    tokens = mark_sentences(tokens, offsets, (np.cumsum(present, dtype=np.uint32) - 1)[ids])[0]
    levels = each_level(tokens, len(used), rules.order)
    levels = (
        iter(drop_ngrams_with_symbols(list(levels), rules.left_out)) if rules.left_out else levels
    )
    next(levels)
    return Run(
        store.put(used),
        [RunLevel(*map(store.put, (c.starts, c.words, c.counts, c.suffixes))) for c in levels],
    )
