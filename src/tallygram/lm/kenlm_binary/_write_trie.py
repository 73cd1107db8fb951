"""Makes KenLM's trie, which runs from an n-gram's last word, out of ours."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from tallygram.basics._arrays import F32, U32, U64, Array, offsets_of, run_sums
from tallygram.lm.kenlm_binary._layout import UNIGRAM, FileLayout
from tallygram.lm.store._packed_order import WeightedLevel, records_of
from tallygram.ngrams._trie import tally

_NO_LONGER = np.float32(-0.0)


def trie_parts(
    layout: FileLayout,
    hashes: U64,
    listed: Array,
    levels: Sequence[WeightedLevel],
    links: Sequence[U32],
) -> Iterator[tuple[int, Array]]:
    """Each part of the file with its place in it.

    Args:
        hashes: KenLM's hash of each of our words.
        listed: our id for each of the file's.
        links: for each order, the node of each n-gram's suffix.
    """
    yield layout.vocabulary.offset, hashes[listed[1:]]
    if layout.structure.log10_bits:
        yield layout.quantizer, np.frombuffer(layout.quantizer_head(), np.uint8)
    # `nodes` has our node for each of the file's records, and `firsts` each node's first word.
    nodes, firsts = listed, _inverse(listed)
    for k, level in enumerate(levels):
        columns = {"word": firsts[nodes], "log10": np.minimum(_finite(level.log10[nodes]), 0)}
        if k + 1 < len(levels):
            above = levels[k + 1]
            unweighted = np.where(np.diff(above.starts) > 0, np.float32(0), _NO_LONGER)
            backoffs = np.where(above.backoffs == 0, unweighted, _finite(above.backoffs))
            parents, firsts = _inverse(nodes)[links[k + 1]], firsts[above.parents()]
            columns["backoff"] = backoffs[nodes]
            columns["child"] = offsets_of(tally(parents, len(level))).view(np.uint64)
            nodes = np.argsort(parents.astype(np.uint64) << np.uint64(32) | firsts)
        yield from _packed(layout, k, columns) if k else _unigrams(layout, columns)


def _inverse(permutation: Array) -> U32:
    places = np.empty(len(permutation), np.uint32)
    places[permutation] = np.arange(len(permutation), dtype=np.uint32)
    return places


def _finite(values: F32) -> F32:
    """What ARPA writes for minus infinity is what KenLM's decoders expect."""
    return np.where(values == -np.inf, np.float32(-99), values)


def _unigrams(layout: FileLayout, columns: Mapping[str, Array]) -> Iterator[tuple[int, Array]]:
    records = np.zeros(layout.words + 1, UNIGRAM)
    for name in ("log10", "backoff", "child"):
        records[name][: len(columns[name])] = columns[name]
    yield layout.orders[0].offset, records


def _packed(layout: FileLayout, k: int, columns: dict[str, Array]) -> Iterator[tuple[int, Array]]:
    """The records of order k + 1, with its codebooks and its array of pointers if it has them."""
    part, fields = layout.orders[k], ["word", "log10", "backoff", "child"]
    if part.log10_codebook is None:
        columns["log10"] = columns["log10"].view(np.uint32) & np.uint32(0x7FFFFFFF)
    else:
        fields = ["word", "backoff", "log10", "child"]
        exact = layout.structure.keeps_few_values
        codebook = _codebook(columns["log10"], 1 << part.widths.log10, exact)
        columns["log10"] = _codes(columns["log10"], codebook)
        yield part.log10_codebook, codebook
        if part.backoff_codebook is not None:
            backoffs = columns["backoff"]
            codebook = _codebook(backoffs[backoffs != 0], (1 << part.widths.backoff) - 2, exact)
            zero = (~np.signbit(backoffs)).astype(np.uint32)
            columns["backoff"] = np.where(backoffs == 0, zero, _codes(backoffs, codebook) + 2)
            yield part.backoff_codebook, np.append(np.array([_NO_LONGER, 0], np.float32), codebook)
    if part.first_count:
        low_bits = np.uint64(part.widths.child)
        highs = np.arange(part.first_count, dtype=np.uint64)
        before = layout.orders[k - 1]
        yield before.offset + before.size, np.array([0, layout.structure.pointer_bits], np.uint8)
        yield part.firsts, (columns["child"] >> low_bits).searchsorted(highs).astype(np.uint64)
        columns["child"] = columns["child"] & ((np.uint64(1) << low_bits) - np.uint64(1))
    fields = [name for name in fields if name in columns]
    widths = [getattr(part.widths, name) for name in fields]
    records = records_of([columns[name] for name in fields], widths, layout.counts[k] + 1)
    yield part.offset, records.view(np.uint8)[: part.size]


def _codebook(values: F32, size: int, exact: bool) -> F32:
    """As in KenLM, the means of so many bins of equal population; ascending.

    If `exact`, values that have been quantized before, and so are few enough, stay as they are.
    """
    ordered = np.sort(values)
    if exact and 0 < len(distinct := np.unique(ordered)) <= size:
        return np.pad(distinct, (0, size - len(distinct)), "edge")
    cuts = np.arange(size + 1) * len(ordered) // size
    filled = np.diff(cuts) > 0
    means = run_sums(ordered, cuts)[filled] / np.diff(cuts)[filled]
    # An empty bin repeats the one before.
    return np.append(-np.inf, means).astype(np.float32)[np.cumsum(filled)]


def _codes(values: F32, codebook: F32) -> U32:
    """The nearest entry for each value, or the higher of two as near."""
    above = np.minimum(codebook.searchsorted(values), len(codebook) - 1)
    below = np.maximum(above - 1, 0)
    with np.errstate(invalid="ignore"):
        nearer = values - codebook[below] < codebook[above] - values
    return np.where(nearer, below, above).astype(np.uint32)
