"""The two shapes of a backoff model: columns to compute with, and packed records to query."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from tallygram._arrays import F32, U64, Array
from tallygram._threads import over_ranges
from tallygram.lm import _records
from tallygram.ngrams._trie import Level

_CODEBOOKS = ("log10_codebook", "backoff_codebook")


@dataclass
class Weights(Level):
    """A level with each n-gram's log10 probability, and each *context's* log10 backoff weight."""

    log10: F32
    backoffs: F32


class PackedOrder(NamedTuple):
    """`size` records of four fields: last word, first extension, log10 probability, backoff."""

    size: int
    widths: tuple[int, ...]
    records: U64
    log10_codebook: F32 | None = None
    backoff_codebook: F32 | None = None


def pack(levels: Iterable[Weights]) -> list[PackedOrder]:
    """Pack each order as soon as the next has come, so that few are held as columns at once."""
    levels = iter(levels)
    level = next(levels)
    word_bits = (len(level) - 1).bit_length()
    packed: list[PackedOrder] = []
    for above in levels:
        packed.append(_pack_order(level, above, word_bits if packed else 0))
        level = above
    return [*packed, _pack_order(level, None, word_bits if packed else 0)]


def _pack_order(level: Weights, above: Weights | None, word_bits: int) -> PackedOrder:
    nothing = np.empty(0, np.uint32)
    if above is None:
        columns: list[Array] = [level.words, nothing, level.log10, nothing]
        widths = [word_bits, 0, 32, 0]
    else:
        columns = [level.words, above.starts, level.log10, above.backoffs]
        widths = [word_bits, len(above).bit_length(), 32, 32]
    # One more record closes the last range of extensions; 64 more bits let any field be loaded.
    size = len(level) + 1
    records = np.empty((size * sum(widths) + 63) // 64 + 1, np.uint64)
    records[-1] = 0
    over_ranges(lambda start, stop: _records.pack(columns, widths, start, stop, records), size)
    return PackedOrder(len(level), tuple(widths), records)


def to_container(packed: Sequence[PackedOrder]) -> tuple[list[dict[str, Any]], dict[str, Array]]:
    """What a .tg file's header says of each order, and the arrays that go with it."""
    arrays = {
        f"{k}.{name}": array
        for k, order in enumerate(packed, 1)
        for name in ("records", *_CODEBOOKS)
        if (array := getattr(order, name)) is not None
    }
    return [{"size": order.size, "widths": order.widths} for order in packed], arrays


def from_container(
    orders: Sequence[Mapping[str, Any]], arrays: Mapping[str, Array]
) -> list[PackedOrder]:
    """The reverse of `to_container`."""
    return [
        PackedOrder(
            int(order["size"]),
            tuple(map(int, order["widths"])),
            arrays[f"{k}.records"],
            *(arrays.get(f"{k}.{name}") for name in _CODEBOOKS),
        )
        for k, order in enumerate(orders, 1)
    ]
