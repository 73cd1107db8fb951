"""The two shapes of a backoff model: columns to compute with, and packed records to query."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from tallygram._arrays import F32, U32, U64, Array
from tallygram._threads import over_ranges
from tallygram.lm import _records
from tallygram.ngrams._trie import Level

_CODEBOOKS = ("log10_codebook", "backoff_codebook")

Encoder = Callable[[F32], tuple[U32, F32]]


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


def pack(levels: Iterable[Weights], encode: Encoder | None = None) -> list[PackedOrder]:
    """Pack each order as soon as the next has come, so that few are held as columns at once.

    `encode` turns the values of each order above unigrams into codes and their codebook.
    """
    packed: list[PackedOrder] = []
    levels = iter(levels)
    level: Weights | None = next(levels)
    while level is not None:
        above = next(levels, None)
        word_bits = (packed[0].size - 1).bit_length() if packed else 0
        packed.append(_pack_order(level, above, word_bits, encode if packed else None))
        level = above
    return packed


def _pack_order(
    level: Weights, above: Weights | None, word_bits: int, encode: Encoder | None
) -> PackedOrder:
    columns: list[Array] = [level.words, level.words if above is None else above.starts]
    widths = [word_bits, 0 if above is None else len(above).bit_length()]
    codebooks: list[F32 | None] = []
    for values in [level.log10] if above is None else [level.log10, above.backoffs]:
        codes, codebook = encode(values) if encode else (values, None)
        columns.append(codes)
        widths.append(32 if codebook is None else (len(codebook) - 1).bit_length())
        codebooks.append(codebook)
    # One more record closes the last range of extensions; 64 more bits let any field be loaded.
    size = len(level) + 1
    records = np.empty((size * sum(widths) + 63) // 64 + 1, np.uint64)
    records[-1] = 0
    over_ranges(lambda start, stop: _records.pack(columns, widths, start, stop, records), size)
    return PackedOrder(len(level), (*widths, 0)[:4], records, *codebooks)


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
