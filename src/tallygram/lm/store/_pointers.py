"""Narrows the field that says where an n-gram's extensions start.

That number rises slowly from one record to the next. So the records are taken in blocks, a table
has each block's first number, and a record has only the difference from that.
"""

from typing import NamedTuple

import numpy as np

from tallygram.basics._arrays import U32, Array

# For speed: blocks so long that the table stays in the processor's cache.
LONG_BLOCK_BITS = 10
_SHORT_BLOCK_BITS = 5
# Marks an entry of `bases` as a place in `wide`.
_IS_WIDE = 1 << 31


class Pointers(NamedTuple):
    """The table for one order.

    Attributes:
        block_bits: a block has 2 ^ block_bits records.
        bases: each block's first number. If its differences are too large for the field, this is
            instead 2 ^ 31 plus the place in `wide` at which all its numbers stand.
    """

    block_bits: int
    bases: U32
    wide: U32

    def fields(self, starts: Array, node: int) -> U32:
        """What the records hold for these numbers, from a `node` that starts a block."""
        blocks = self.bases[node >> self.block_bits : (node + len(starts) >> self.block_bits) + 1]
        bases = np.repeat(blocks, 1 << self.block_bits)[: len(starts)]
        fields: U32 = starts.astype(np.uint32, copy=False) - bases
        if len(self.wide) > 1:
            fields[bases >= _IS_WIDE] = 0
        return fields


def quick_pointers(firsts: Array, n_above: int) -> tuple[int, Pointers | None]:
    """The field's width and the table, with no wide block. There is none for 2 ^ 31 extensions.

    Args:
        firsts: the number of every 2 ^ LONG_BLOCK_BITS-th record, counting the closing one.
        n_above: the number of n-grams of the next order.
    """
    if n_above >= _IS_WIDE:
        return n_above.bit_length(), None
    width = int(np.diff(firsts.astype(np.int64), append=n_above).max()).bit_length()
    return width, Pointers(LONG_BLOCK_BITS, firsts.astype(np.uint32), np.zeros(1, np.uint32))


def small_pointers(starts: U32) -> tuple[int, Pointers | None]:
    """The width and the table that take the least room, given every record's number."""
    block, n_above = 1 << _SHORT_BLOCK_BITS, int(starts[-1])
    if max(n_above, len(starts) + block) >= _IS_WIDE:
        return n_above.bit_length(), None
    blocks = np.pad(starts, (0, -len(starts) % block), "edge").reshape(-1, block)
    spans = blocks[:, -1] - blocks[:, 0]
    width = min(range(32), key=lambda bits: bits + 32 * np.mean(spans >> bits > 0))
    is_wide = spans >> width > 0
    bases = blocks[:, 0].copy()
    bases[is_wide] = _IS_WIDE + block * np.arange(np.count_nonzero(is_wide))
    return width, Pointers(_SHORT_BLOCK_BITS, bases, np.append(blocks[is_wide], np.uint32(0)))
