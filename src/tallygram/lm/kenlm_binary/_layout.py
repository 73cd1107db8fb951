"""The header and the layout of a KenLM binary file, which the reader and the writer share."""

import re
import struct
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from tallygram.basics._arrays import U8
from tallygram.errors import InputError
from tallygram.storage._validation import ArraySource

KENLM_MAGIC = b"mmap lm http://kheafield.com/code "
_TITLE = KENLM_MAGIC + b"format version 5\n"
# The header's test values, which differ on a machine with another byte order or sizes of types.
_SANITY = _TITLE.ljust(56, b"\0") + struct.pack("<3f3IQ", 0, 1, -0.5, 1, 0xFFFFFFFF, 0, 1)
# The order, the multiplier, the type, whether the words are listed, and whether it is a trie.
_PARAMETERS = struct.Struct("<B3xfIB3xI")
_TYPES = (
    *("probing", "probing with rest costs", "trie", "quantized trie"),
    *("trie with compressed pointers", "quantized trie with compressed pointers"),
)
_QUANTIZER_VERSION = 2
MAX_QUANTIZATION_BITS = 25
# A trie's unigram record: its values, and the index of the first bigram that ends with it.
UNIGRAM = np.dtype([("log10", "<f4"), ("backoff", "<f4"), ("child", "<u8")])


class Widths(NamedTuple):
    """The width in bits of each field of a trie record. The top order has no backoff or child."""

    word: int
    log10: int
    backoff: int
    child: int


@dataclass(frozen=True)
class FilePart:
    """The location and layout of the vocabulary, or of one order, in a KenLM binary file.

    Attributes:
        offset, size: the start and length in bytes of the hash table or the records.
        buckets, stride: for probing, the number of buckets and the bytes of each.
        widths: for a trie's orders from 2 up, the widths of a record's fields.
        log10_codebook, backoff_codebook: the offsets of the codebooks, if values are quantized.
        high_bits_offset, high_bits_count: if child pointers are compressed, the offset and length
            of the array that encodes their high bits.
    """

    offset: int
    size: int
    buckets: int = 0
    stride: int = 0
    widths: Widths = Widths(0, 0, 0, 0)  # noqa: RUF009
    log10_codebook: int | None = None
    backoff_codebook: int | None = None
    high_bits_offset: int = 0
    high_bits_count: int = 0

    @property
    def log10_shift(self) -> int:
        """The bit offset of a record's probability. If quantized, it follows the backoff weight."""
        return self.widths.word + (0 if self.log10_codebook is None else self.widths.backoff)

    @property
    def backoff_shift(self) -> int:
        """The bit offset of a record's backoff weight."""
        return self.widths.word + (self.widths.log10 if self.log10_codebook is None else 0)


@dataclass(frozen=True)
class Structure:
    """Which of KenLM's structures a file has. The defaults are those of `build_binary`.

    Attributes:
        multiplier: for probing, the number of buckets per n-gram.
        rest_costs: for probing, whether each n-gram has a third value, which scoring ignores.
        log10_bits, backoff_bits: for a trie, the widths of quantized values; 0 if they are floats.
        pointer_bits: for a trie, the most bits of each pointer to move into an array, if any.
        has_words: whether the words themselves are listed, beside their hashes.
        keeps_exact_values: in writing, whether an order's values stay exact if there are no more
            distinct values than codes.
    """

    is_trie: bool = False
    multiplier: float = 1.5
    rest_costs: bool = False
    log10_bits: int = 0
    backoff_bits: int = 0
    pointer_bits: int | None = None
    has_words: bool = True
    keeps_exact_values: bool = False

    @property
    def type_number(self) -> int:
        """The number by which the header names this structure, which is its index in `_TYPES`."""
        if not self.is_trie:
            return int(self.rest_costs)
        return 2 + bool(self.log10_bits) + 2 * (self.pointer_bits is not None)

    @property
    def name(self) -> str:
        """The structure's name for users, such as `quantized trie`."""
        return _TYPES[self.type_number]


class FileLayout:
    """The offsets of all parts of a KenLM binary, computed from its structure and n-gram counts.

    Attributes:
        words: the number of ids. A probing file's count leaves out an `<unk>` that was added.
            Any file's count includes both `<unk>` and `<UNK>`, which share an id.
        vocabulary: the part that holds the words' hashes.
        quantizer: for a trie, where its codebooks start, after a header of 8 bytes.
        end: where the n-grams stop, and the listed words start.
    """

    def __init__(
        self, structure: Structure, counts: Sequence[int], words: int | None = None
    ) -> None:
        self.structure, self.counts = structure, tuple(counts)
        self.words = counts[0] if words is None else words
        self.end = _header_size(len(counts)) + 8
        self.orders: list[FilePart] = []
        if structure.is_trie:
            self._lay_out_trie()
        else:
            self._lay_out_probing()

    def header(self) -> bytes:
        """Return the bytes that start the file, up to the words' hashes."""
        structure, order = self.structure, len(self.counts)
        fixed = _PARAMETERS.pack(
            order,
            structure.multiplier,
            structure.type_number,
            structure.has_words,
            structure.is_trie,
        )
        head = _SANITY + fixed + struct.pack(f"<{order}Q4x", *self.counts)
        return head + struct.pack("<Q", self.words - 1 if structure.is_trie else self.words << 32)

    def quantizer_header(self) -> bytes:
        """Return the 8 bytes before the codebooks: a version number and the two code widths."""
        structure = self.structure
        return struct.pack(
            "<3B5x", _QUANTIZER_VERSION, structure.log10_bits, structure.backoff_bits
        )

    def _allocate(self, size: int) -> int:
        """Reserve the next `size` bytes of the file, and return their offset."""
        self.end += size
        return self.end - size

    def _allocate_table(self, buckets: int, stride: int) -> FilePart:
        return FilePart(self._allocate(buckets * stride), buckets * stride, buckets, stride)

    def _lay_out_probing(self) -> None:
        """Work out where the hash table of the vocabulary and the table of each order lie."""

        def buckets(count: int) -> int:
            # The product is rounded to 32 bits, as KenLM's is.
            return max(count + 1, int(np.float32(self.structure.multiplier) * np.float32(count)))

        values = 12 if self.structure.rest_costs else 8
        self.vocabulary = self._allocate_table(buckets(self.counts[0]), 12)
        self.orders.append(self._allocate_table(self.counts[0] + 1, values))
        self.orders += [
            self._allocate_table(buckets(count), 8 + values) for count in self.counts[1:-1]
        ]
        self.orders.append(self._allocate_table(buckets(self.counts[-1]), 12))

    def _lay_out_trie(self) -> None:
        """Work out where the vocabulary, the codebooks and each order's packed records lie."""
        structure, counts = self.structure, self.counts
        self.vocabulary = FilePart(self._allocate(8 * counts[0]), 8 * counts[0])
        self.quantizer = self._allocate(8 if structure.log10_bits else 0)
        codebooks: list[tuple[int | None, int | None]] = [(None, None)] * len(counts)
        if structure.log10_bits:
            for k in range(1, len(counts)):
                log10 = self._allocate(4 << structure.log10_bits)
                backoff = (
                    self._allocate(4 << structure.backoff_bits) if k + 1 < len(counts) else None
                )
                codebooks[k] = log10, backoff
        self.orders.append(FilePart(self._allocate(16 * (counts[0] + 2)), 16 * (counts[0] + 2)))
        for k, count in enumerate(counts[1:], 1):
            widths = Widths(counts[0].bit_length(), structure.log10_bits or 31, backoff=0, child=0)
            high_bits_offset = high_bits_count = 0
            if k + 1 < len(counts):
                child = counts[k + 1].bit_length()
                if structure.pointer_bits is not None:
                    child -= _choose_high_bits(count, counts[k + 1], structure.pointer_bits)
                    high_bits_count = (counts[k + 1] >> child) + 1
                    high_bits_offset = -(-self._allocate(8 * high_bits_count + 15) // 8) * 8 + 8
                widths = widths._replace(backoff=structure.backoff_bits or 32, child=child)
            size = -(-(count + 1) * sum(widths) // 8) + 8
            self.orders.append(
                FilePart(
                    self._allocate(size),
                    size,
                    0,
                    0,
                    widths,
                    *codebooks[k],
                    high_bits_offset,
                    high_bits_count,
                )
            )


def _header_size(order: int) -> int:
    return len(_SANITY) + _PARAMETERS.size + 8 * order + 4


def _choose_high_bits(count: int, children: int, max_bits: int) -> int:
    """Return how many high bits of the child pointers to move to an array, for the least size."""
    bits = children.bit_length()
    return min(
        range(min(bits, max_bits) + 1),
        key=lambda n: 64 * (children >> (bits - n)) - (count + 1) * n,
    )


def read_layout(file: U8, origin: ArraySource) -> FileLayout:
    """Parse and validate a file's header, and return the layout, which fits within the file."""

    def unpack_at(struct_format: str, offset: int) -> tuple[Any, ...]:
        origin.require(offset + struct.calcsize(struct_format) <= len(file), "it is truncated")
        return struct.unpack_from(struct_format, file.data, offset)

    _check_title(file[: len(_SANITY)].tobytes(), origin)
    order, multiplier, type_number, has_words, is_trie = unpack_at(_PARAMETERS.format, len(_SANITY))
    is_known = order >= 2 and type_number < len(_TYPES) and is_trie == (type_number >= 2)
    origin.require(is_known and 1 <= multiplier < 1e9, "its header makes no sense")
    counts = unpack_at(f"<{order}Q", len(_SANITY) + _PARAMETERS.size)
    origin.require(0 < counts[0] < 1 << 30 and max(counts) < 1 << 56, "its counts make no sense")
    first, second = unpack_at("<2I", _header_size(order))
    words = first + 1 if is_trie else second
    origin.require(0 < words <= counts[0] + (not is_trie), "its number of words is garbled")

    structure = Structure(bool(is_trie), multiplier, type_number == 1, has_words=bool(has_words))
    if type_number in (3, 5):
        version, log10, backoff = unpack_at("<3B", FileLayout(structure, counts).quantizer)
        is_valid = (
            version == _QUANTIZER_VERSION
            and 0 < min(log10, backoff) <= max(log10, backoff) <= MAX_QUANTIZATION_BITS
        )
        origin.require(is_valid, "its quantization makes no sense")
        structure = replace(structure, log10_bits=log10, backoff_bits=backoff)
    if type_number in (4, 5):
        unigrams = FileLayout(structure, counts).orders[0]
        version, max_bits = (
            unpack_at("<2B", unigrams.offset + unigrams.size) if order > 2 else (0, 0)
        )
        origin.require(version == 0, "its pointers make no sense")
        structure = replace(structure, pointer_bits=max_bits)

    layout = FileLayout(structure, counts, words)
    origin.require(
        layout.end <= len(file), f"it is truncated at byte {len(file):,} of {layout.end:,}"
    )
    if words < counts[0]:
        origin.require(_count_hashes(file, layout) == words - 1, "its number of words is garbled")
    has_word_list = file[layout.end : layout.end + 6].tobytes() == b"<unk>\0" and file[-1] == 0
    origin.require(has_word_list or not has_words, "its words are not where its header says")
    return layout


def _count_hashes(file: U8, layout: FileLayout) -> int:
    """Return how many words have a hash in the file. Only the unknown word has none."""
    part = layout.vocabulary
    entries = file[part.offset : part.offset + part.size].reshape(-1, part.stride or 8)
    return int(np.count_nonzero(entries[:, :8].any(1)))


def _check_title(head: bytes, origin: ArraySource) -> None:
    """Raise an error if the file is unfinished, or has another format version or byte order."""
    if head.startswith(KENLM_MAGIC + b"incomplete"):
        raise origin.damaged("build_binary did not finish it")
    if (found := re.match(rb".*version (\d+)\n", head)) and found[1] != b"5":
        raise InputError(
            f"{origin.name}: this KenLM binary has format version {int(found[1])}, and only "
            "version 5 is read; build it again from its ARPA file"
        )
    origin.require(head == _SANITY, "its header is cut short, or is from a big-endian machine")
