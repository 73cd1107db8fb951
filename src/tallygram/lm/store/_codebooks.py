"""Rounds a model's values to a few levels an order."""

from dataclasses import replace

import numpy as np

from tallygram.basics._arrays import F32, U32
from tallygram.basics._threads import over_ranges
from tallygram.errors import check_range
from tallygram.lm.store._model_data import ModelData
from tallygram.lm.store._packed_order import pack
from tallygram.lm.store._packed_trie import PackedTrie

_SAMPLE = 1 << 20
# ARPA files write a probability or weight of 0 as a log10 of -99 or so.
_NEXT_TO_NOTHING = -90


def quantized(model: ModelData, bits: int) -> ModelData:
    """The model with a codebook of 2 ^ bits values for each order above the unigrams."""
    packed = pack(model.store.levels(), lambda values: _encode(values, bits))
    store = PackedTrie(model.store.vocabulary, packed, model.store.closed)
    return replace(model, store=store, details={**model.details, "bits": bits})


def check_bits(bits: int | None) -> None:
    """Refuse a width that `quantized` cannot give."""
    check_range("bits", bits, 2, 16)


def _encode(values: F32, bits: int) -> tuple[U32, F32]:
    """The nearest code for each value, and the codebook. 0 and minus infinity stay exact."""
    sample = values[:: 1 + len(values) // _SAMPLE]
    # Values near -99 need a code however rare they are, and the long gap above them needs none.
    tiny = values[(values < _NEXT_TO_NOTHING) & np.isfinite(values)]
    fixed = [0, tiny.max()] if len(tiny) else [0]
    usual = np.sort(sample[(sample >= _NEXT_TO_NOTHING) & (sample != 0)])
    centres = np.sort(np.append(_centres(usual, 2**bits - 1 - len(fixed)), fixed))
    codebook = np.concatenate([[-np.inf], centres]).astype(np.float32)
    edges = np.append(np.finfo(np.float32).min, (codebook[1:-1] + codebook[2:]) / 2)
    codes = np.empty(len(values), np.uint32)

    def assign(start: int, stop: int) -> None:
        codes[start:stop] = np.searchsorted(edges, values[start:stop])

    over_ranges(assign, len(values))
    return codes, np.pad(codebook, (0, 2**bits - len(codebook)))


def _centres(ordered: F32, most: int) -> F32:
    """Lloyd's algorithm, from a start that spans both the range and the bulk of the values."""
    distinct = np.unique(ordered)
    if len(distinct) <= most:
        return distinct
    if most == 1:
        return np.array([ordered.mean()], np.float32)
    steps = (np.arange(most // 2) + 0.5) / (most // 2)
    centres = np.union1d(np.quantile(distinct, steps), distinct[0] + steps * np.ptp(distinct))
    running = np.append(0, np.cumsum(ordered, dtype=np.float64))
    for _ in range(50):
        cuts = np.searchsorted(ordered, ((centres[:-1] + centres[1:]) / 2).astype(np.float32))
        cuts = np.concatenate([[0], cuts, [len(ordered)]])
        sizes = np.diff(cuts)
        centres = np.where(sizes > 0, np.diff(running[cuts]) / np.maximum(sizes, 1), centres)
    return centres.astype(np.float32)
