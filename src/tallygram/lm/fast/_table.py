"""Builds the hash table of one order from a trie level, and turns it back into that level.

An n-gram's key is its context's slot in the table below, and its last word. The hash is a
permutation of the keys. Its high bits choose a bucket and its low 31 bits are stored there, so
together they identify the key: there are no false hits, and the n-grams can be listed again.
"""

from typing import NamedTuple

import numpy as np

from tallygram.basics._arrays import F32, U32
from tallygram.errors import OptionError, argument
from tallygram.lm.fast import _table_fast
from tallygram.lm.store._packed_order import WeightedLevel
from tallygram.ngrams._trie import gather, tally
from tallygram.storage._validation import ArraySource

# These four are as in _buckets.pxd.
_BUCKET_SIZE, _INDEX_BITS, _NO_SLOT, _TAG_BITS = 16, 3, 0xFFFFFFFF, 31
# A bucket holds this many n-grams. Those of the top order need no backoff weight.
_CAPACITY, _TOP_CAPACITY = 5, 7
# This share of the slots is used. A fuller table is smaller, but more n-grams overflow.
_LOAD = 0.73
# With this many buckets, slot numbers would reach 32 bits.
_MAX_BUCKETS = 1 << 29

_NO_VALUES = np.zeros(0, np.uint32)


class TableShape(NamedTuple):
    """The numbers that determine where an n-gram can be in a hash table.

    Attributes:
        n_words: the size of the vocabulary.
        key_bits: the size of a key and of its hash, from 32 to 62.
        capacity: the number of slots in a bucket.
        n_homes: the number of buckets that a hash can choose.
        max_displacement: how many buckets past its home an n-gram can be. So many more buckets end
            the table.
    """

    n_words: int
    key_bits: int
    capacity: int
    n_homes: int
    max_displacement: int

    @classmethod
    def above(
        cls, below: "TableShape | None", n_words: int, is_top: bool, n_homes: int, displacement: int
    ) -> "TableShape":
        """Return the shape of the order after `below`, which is None for the unigrams.

        `is_top` says whether it is the model's highest order, whose buckets have their own
        capacity.
        """
        n_contexts = n_words if below is None else below.n_slots
        key_bits = max(32, (n_contexts * n_words - 1).bit_length())
        return cls(n_words, key_bits, _TOP_CAPACITY if is_top else _CAPACITY, n_homes, displacement)

    @property
    def n_buckets(self) -> int:
        """The number of buckets in the table."""
        return self.n_homes + self.max_displacement

    @property
    def n_slots(self) -> int:
        """A number above that of every slot."""
        return self.n_buckets << _INDEX_BITS

    @property
    def has_unique_tags(self) -> bool:
        """Whether all the hashes that can end up in one bucket differ in their stored bits."""
        high_parts = -(-((self.max_displacement + 1) << 32) // self.n_homes)
        return high_parts << (self.key_bits - 32) <= 1 << _TAG_BITS


class HashTable(NamedTuple):
    """The n-grams of one order, in buckets. `size` is their number."""

    shape: TableShape
    size: int
    buckets: U32

    def is_sound(self) -> bool:
        """Return whether kernels can trust this shape, which may come from a damaged file."""
        shape = self.shape
        return (
            0 < shape.n_homes <= shape.n_buckets < _MAX_BUCKETS
            and shape.has_unique_tags
            and len(self.buckets) == shape.n_buckets * _BUCKET_SIZE
            and 0 <= self.size <= shape.n_buckets * shape.capacity
        )


def build_table(
    level: WeightedLevel, above: WeightedLevel | None, context_slots: U32, empty: TableShape
) -> tuple[HashTable, U32]:
    """Return the level's hash table, and the slot of each of its n-grams.

    Args:
        above: the next level, or None for the top order.
        context_slots: the slot of each n-gram of the order below. A unigram's is its word id.
        empty: the table's shape, except for its numbers of buckets.
    """
    contexts = gather(context_slots, level.parents())
    shape, slots = _choose_shape(empty, contexts, level.words)
    buckets = np.zeros(shape.n_buckets * _BUCKET_SIZE, np.uint32)
    _table_fast.fill(
        shape._asdict(),
        contexts,
        level.words,
        slots,
        level.log10.view(np.uint32),
        _NO_VALUES if above is None else above.backoffs.view(np.uint32),
        _NO_VALUES if above is None else above.starts,
        buckets,
    )
    return HashTable(shape, len(level), buckets), slots


def _choose_shape(empty: TableShape, contexts: U32, words: U32) -> tuple[TableShape, U32]:
    """Return a shape in which these n-grams have unique tags, and the slot of each n-gram.

    The table grows beyond the usual load only if it is tiny for its keys, or if the vocabulary has
    millions of words.
    """
    n_homes = max(int(len(words) / (_LOAD * empty.capacity)), 1 << (empty.key_bits - _TAG_BITS))
    while n_homes < _MAX_BUCKETS:
        shape, slots = _assign_slots(empty._replace(n_homes=n_homes), contexts, words)
        if shape.has_unique_tags and shape.n_buckets < _MAX_BUCKETS:
            return shape, slots
        n_homes += n_homes // 8 + 1
    raise OptionError(
        f"the model is too large for the fast layout; prune it, or leave out {argument('--layout')}"
    )


def _assign_slots(shape: TableShape, contexts: U32, words: U32) -> tuple[TableShape, U32]:
    """Return the shape with its `max_displacement`, and the slot of each n-gram.

    Every bucket is first filled with its own n-grams, so that as few as possible are displaced.
    The rest then move on in the order of their homes, so that none goes needlessly far.
    """
    homes, slots = np.empty_like(words), np.empty_like(words)
    _table_fast.find_homes(shape._asdict(), contexts, words, homes)
    sizes = np.zeros(shape.n_homes + len(words) // shape.capacity + 1, np.uint8)
    _table_fast.assign_slots(homes, sizes, shape.capacity, False, slots)
    displaced = np.flatnonzero(slots == _NO_SLOT)
    displaced = displaced[np.argsort(homes[displaced], kind="stable")]
    homes, new_slots = homes[displaced], np.empty(len(displaced), np.uint32)
    _table_fast.assign_slots(homes, sizes, shape.capacity, True, new_slots)
    slots[displaced] = new_slots
    furthest = ((new_slots >> _INDEX_BITS) - homes).max(initial=0)
    return shape._replace(max_displacement=int(furthest)), slots


def read_table(
    table: HashTable, context_slots: U32, context_backoffs: F32, origin: ArraySource
) -> tuple[WeightedLevel, U32, F32]:
    """Return the table's n-grams as a level, and the slot and the backoff weight of each.

    `context_slots` and `context_backoffs` are those of the order below. The top order's backoff
    weights are an empty array.
    """
    shape, garbled = table.shape, "a table of n-grams is garbled"
    slots, keys = np.empty(table.size, np.uint32), np.empty(table.size, np.uint64)
    count = _table_fast.read_keys(shape._asdict(), table.buckets, slots, keys)
    origin.require(count == table.size, garbled)
    contexts, words = np.divmod(keys, np.uint64(shape.n_words))
    node_of_slot = np.full(int(context_slots.max(initial=0)) + 2, _NO_SLOT, np.uint32)
    node_of_slot[context_slots] = np.arange(len(context_slots), dtype=np.uint32)
    parents = node_of_slot.take(contexts.view(np.int64), mode="clip")
    origin.require((parents != _NO_SLOT).all(), garbled)
    keys = parents.astype(np.uint64) << np.uint64(32) | words
    del contexts, words, node_of_slot
    by_key = np.argsort(keys)
    keys, slots = keys[by_key], slots[by_key]
    origin.require((keys[:-1] != keys[1:]).all(), garbled)
    starts = np.zeros(len(context_slots) + 1, np.uint32)
    np.cumsum(tally(parents, len(context_slots)), out=starts[1:])
    log10 = np.empty(table.size, np.float32)
    backoffs = np.empty(table.size if shape.capacity == _CAPACITY else 0, np.float32)
    _table_fast.read_values(
        shape.capacity, table.buckets, slots, log10.view(np.uint32), backoffs.view(np.uint32)
    )
    return WeightedLevel(keys.astype(np.uint32), starts, log10, context_backoffs), slots, backoffs
