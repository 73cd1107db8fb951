"""Makes the segments of an index from documents: their text, lists and suffix arrays."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from tallygram.basics._arrays import Array, end_to_end
from tallygram.corpus.vocabulary._vocabulary import WordList, WordTable
from tallygram.errors import argument, warn
from tallygram.index.postings._inverted_index import Inverted
from tallygram.index.segments._settings import IndexSettings
from tallygram.index.suffixes._plain_signs import PlainWords
from tallygram.index.suffixes._suffix_array import suffix_arrays
from tallygram.index.text._ids import StoredIds
from tallygram.index.text._indexed_text import IndexedText
from tallygram.index.text._segment_writer import SegmentWriter
from tallygram.index.text._token_forms import BlockPieces
from tallygram.reading.core._source import Source

SegmentArrays = Mapping[str, Array]

# The most that a token takes while its segment is made, in bytes; and for a suffix array besides.
_BYTES_A_TOKEN, _BYTES_A_SUFFIX = 24, 8
# What the interpreter, the blocks that are being read, and the taggers take.
_OVERHEAD, _TAGGERS = 200 << 20, 500 << 20


class SegmentMaker:
    """Makes segments, each within the `budget` in bytes.

    `before` has the text and the lists of the segments that these are to follow, if there are any.
    """

    def __init__(
        self,
        settings: IndexSettings,
        budget: int | None,
        before: tuple[IndexedText, Inverted] | None = None,
    ) -> None:
        self._settings, self._budget = settings, budget
        text, lists = before or (None, None)
        known = {name: text.vocabulary(name) for name in text.attributes} if text else {}
        self.writer = SegmentWriter(settings.tokenizer, known, text.segments[-1] if text else None)
        # The vocabulary so far, in parts, for the suffix arrays.
        self._words = [known["word"].word_list.text] if known else []
        self._lists = settings.list_maker(lists)
        self._n_pieces = sum(segment.n_pieces for segment in text.segments) if text else 0
        self._n_documents = len(text.documents) if text else 0
        self._id_hashes = [text.documents.ids.hashes()] if text else []

    def segments(self, source: Source, n_old: int = 0) -> Iterator[SegmentArrays]:
        """The segments of these documents. The index has `n_old` already, whose ids may repeat."""
        blocks = self._warning_of_long_document(self._settings.pieces(source))
        segments = map(self._with_lists, self.writer.segments(blocks, self._is_enough))
        return self._warning_of_repeated_ids(segments, n_old)

    def _is_enough(self) -> bool:
        if self._budget is None:
            return False
        room = self._budget - _OVERHEAD - _TAGGERS * self._settings.annotate
        size = self.writer.size(_BYTES_A_TOKEN + _BYTES_A_SUFFIX * self._settings.ngrams)
        # The vocabulary is held across segments, so a cut helps only if tokens take a fair share.
        return size > room and self.writer.size(0) < 3 * size // 4

    def _warning_of_long_document(self, blocks: Iterable[BlockPieces]) -> Iterator[BlockPieces]:
        budget = self._budget
        for pieces in blocks:
            if (
                budget
                and pieces.block.unfinished
                and self.writer.size(_BYTES_A_TOKEN) > max(budget, _OVERHEAD)
            ):
                warn(
                    f"{pieces.block.ids()[0]}: a document is indexed whole, and this one takes "
                    f"more memory than was allowed; use {argument('--lines', 'lines=True')}, or "
                    "cut it"
                )
                budget = None
            yield pieces

    def _with_lists(self, arrays: dict[str, Array]) -> SegmentArrays:
        if self._settings.ngrams:
            self._words.append(arrays["new.word.text"])
            words = WordTable(WordList.from_lines(end_to_end(self._words)))
            plain = PlainWords(self._settings.tokenizer, words)
            arrays |= suffix_arrays(arrays, self._n_pieces, plain)
        arrays |= self._lists.lists(arrays, self._n_pieces, self._n_documents)
        self._id_hashes.append(StoredIds([arrays["ids"]], len(arrays["lengths"])).hashes())
        self._n_pieces += len(arrays["pieces.word"])
        self._n_documents += len(arrays["lengths"])
        return arrays

    def _warning_of_repeated_ids(
        self, segments: Iterable[SegmentArrays], n_old: int
    ) -> Iterator[SegmentArrays]:
        yield from segments
        hashes = np.concatenate(self._id_hashes)
        new = np.sort(hashes[n_old:])
        is_repeat = np.append(False, new[1:] == new[:-1])[: len(new)]
        if len(new):
            places = np.minimum(new.searchsorted(hashes[:n_old]), len(new) - 1)
            is_repeat[places[new[places] == hashes[:n_old]]] = True
        if repeats := np.count_nonzero(is_repeat):
            warn(f"{repeats:,} documents repeat an earlier one's id; all are kept")
