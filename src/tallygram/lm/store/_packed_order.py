"""The two shapes of a backoff model: columns to compute with, and packed records to query."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from tallygram.basics._arrays import F32, U32, U64, Array
from tallygram.basics._threads import each, over_ranges, stream
from tallygram.lm.store import _records
from tallygram.lm.store._pointers import LONG_BLOCK_BITS, Pointers, quick_pointers, small_pointers
from tallygram.ngrams._trie import Level
from tallygram.storage._validation import check_required, check_shape

# Records are packed so many at a time. It is a multiple of 64, and of any block of `Pointers`.
RECORDS_AT_ONCE = 1 << 18

NO_RECORDS = np.zeros(0, np.uint64)

Encoder = Callable[[F32], tuple[U32, F32]]


@dataclass
class WeightedLevel(Level):
    """A level with each n-gram's log10 probability, and each *context's* log10 backoff weight."""

    log10: F32
    backoffs: F32


def own_backoffs(levels: Sequence[WeightedLevel]) -> list[F32]:
    """For each order, the backoff weight of each n-gram as a context; zeros for the top order."""
    return [*(level.backoffs for level in levels[1:]), np.zeros(len(levels[-1]), np.float32)]


class PackedOrder(NamedTuple):
    """`size` records of four fields: last word, first extension, log10 probability, backoff."""

    size: int
    widths: tuple[int, ...]
    records: U64
    log10_codebook: F32 | None = None
    backoff_codebook: F32 | None = None
    pointers: Pointers | None = None

    def header(self) -> dict[str, Any]:
        """What a .tg file's header says of it."""
        blocks = {"block_bits": self.pointers.block_bits} if self.pointers else {}
        return {"size": self.size, "widths": self.widths, **blocks}

    def arrays(self, order: int) -> dict[str, Array]:
        """Its arrays, under the names that they have in a .tg file."""
        found = {
            name: getattr(self, name) for name in ("records", "log10_codebook", "backoff_codebook")
        }
        if self.pointers:
            found |= {"bases": self.pointers.bases, "wide": self.pointers.wide}
        return {f"{order}.{name}": array for name, array in found.items() if array is not None}


class PendingOrder(NamedTuple):
    """An order that is yet to be packed, which can be done in pieces.

    Attributes:
        layout: the packed order as it will be, except that its `records` are empty.
        columns: gives the values of the four fields from one node up to another.
    """

    layout: PackedOrder
    columns: Callable[[int, int], list[Array]]

    def piece(self, start: int, step: int) -> U64:
        """Up to `step` records from node `start` on, with the order's closing one if due."""
        stop = min(self.layout.size + 1, start + step)
        columns = self.columns(start, stop)
        if self.layout.pointers:
            columns[1] = self.layout.pointers.fields(columns[1], start)
        return records_of(columns, self.layout.widths, stop - start, stop > self.layout.size)

    def pieces(self, step: int = RECORDS_AT_ONCE) -> Iterator[U64]:
        """All the records, packed on all cores."""
        return stream(lambda start: self.piece(start, step), range(0, self.layout.size + 1, step))

    def packed(self) -> PackedOrder:
        """The whole order."""
        bits = sum(self.layout.widths)
        records = np.empty(((self.layout.size + 1) * bits + 63) // 64 + 1, np.uint64)

        def fill(start: int) -> None:
            piece = self.piece(start, RECORDS_AT_ONCE)
            records[start // 64 * bits :][: len(piece)] = piece

        each(fill, range(0, self.layout.size + 1, RECORDS_AT_ONCE))
        return self.layout._replace(records=records)


def pack(levels: Iterable[WeightedLevel], encode: Encoder | None = None) -> list[PackedOrder]:
    """All the `pending_orders`, packed."""
    return list(map(PendingOrder.packed, pending_orders(levels, encode)))


def pending_orders(
    levels: Iterable[WeightedLevel], encode: Encoder | None = None
) -> Iterator[PendingOrder]:
    """Each order as soon as the next has come, so that few are held as columns at once.

    `encode` turns the values of each order above unigrams into codes and their codebook. With it,
    the pointers too are chosen for size rather than speed.
    """
    levels = iter(levels)
    level: WeightedLevel | None = next(levels)
    n_words = None
    while level is not None:
        above = next(levels, None)
        yield _pending(level, above, n_words, encode if n_words else None)
        n_words = n_words or len(level)
        level = above


def _pending(
    level: WeightedLevel, above: WeightedLevel | None, n_words: int | None, encode: Encoder | None
) -> PendingOrder:
    columns: list[Array] = [level.words, level.words if above is None else above.starts]
    codebooks: list[F32 | None] = [None, None]
    value_columns = [level.log10] if above is None else [level.log10, above.backoffs]
    for place, values in enumerate(value_columns):
        codes, codebooks[place] = encode(values) if encode else (values, None)
        columns.append(codes)
    value_bits = 32 if codebooks[0] is None else (len(codebooks[0]) - 1).bit_length()
    first_bits, pointers = None, None
    if above is not None and encode:
        first_bits, pointers = small_pointers(above.starts)
    elif above is not None:
        first_bits, pointers = quick_pointers(above.starts[:: 1 << LONG_BLOCK_BITS], len(above))
    widths = field_widths(n_words, first_bits, value_bits)
    layout = PackedOrder(len(level), widths, NO_RECORDS, codebooks[0], codebooks[1], pointers)
    return PendingOrder(layout, lambda start, stop: [column[start:stop] for column in columns])


def field_widths(
    n_words: int | None, first_bits: int | None, value_bits: int = 32
) -> tuple[int, ...]:
    """The bits of a record's word, first extension, probability and backoff weight.

    Args:
        n_words: the size of the vocabulary; None for unigrams, whose place is their word.
        first_bits: None for the top order.
    """
    word_bits = 0 if n_words is None else (n_words - 1).bit_length()
    if first_bits is None:
        return word_bits, 0, value_bits, 0
    return word_bits, first_bits, value_bits, value_bits


def records_of(columns: list[Array], widths: Sequence[int], size: int, last: bool = True) -> U64:
    """Pack `size` records, given a column and a width for each field. A short column reads as 0.

    An order has one more record than n-grams, to close the last range of extensions. If these are
    the order's `last` records, 64 more bits follow, so that any field can be loaded whole.
    """
    records = np.empty((size * sum(widths) + 63) // 64 + last, np.uint64)
    records[-1] = 0
    over_ranges(lambda a, b: _records.pack(columns, list(widths), a, b, records), size)
    return records


def packed_arrays(packed: Sequence[PackedOrder]) -> tuple[list[dict[str, Any]], dict[str, Array]]:
    """What a .tg file's header says of each order, and the arrays that go with it."""
    arrays = [order.arrays(k).items() for k, order in enumerate(packed, 1)]
    return [order.header() for order in packed], dict(chain.from_iterable(arrays))


def packed_from_arrays(
    orders: Sequence[Mapping[str, Any]], arrays: Mapping[str, Array]
) -> list[PackedOrder]:
    """The reverse of `packed_arrays`."""
    for order in orders:
        check_required(order, {"size": int, "widths": [int]}, "orders")
        check_shape(order, {"block_bits": int}, "orders")
    return [
        PackedOrder(
            int(order["size"]),
            tuple(map(int, order["widths"])),
            arrays[f"{k}.records"],
            arrays.get(f"{k}.log10_codebook"),
            arrays.get(f"{k}.backoff_codebook"),
            Pointers(int(order["block_bits"]), arrays[f"{k}.bases"], arrays[f"{k}.wide"])
            if "block_bits" in order
            else None,
        )
        for k, order in enumerate(orders, 1)
    ]
