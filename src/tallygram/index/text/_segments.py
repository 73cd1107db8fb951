"""The documents of an index, which lie in one or more segments. docs/format.md has the layout.

A *piece* is a token's spelling together with its annotation. A segment's text is a number for each
token, that of its piece, and all else about the token is looked up in the table of pieces.
"""

from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from itertools import accumulate

import numpy as np

from tallygram.basics._arrays import I64, U8, U32, Array, are_offsets, end_to_end
from tallygram.errors import TallygramError
from tallygram.index.text._ids import StoredIds
from tallygram.index.text._records import DocumentRecords, Shape, document_from
from tallygram.index.text._token_text import Writer
from tallygram.reading.core._blocks import VISIBLE_SPACE, Document, DocumentId
from tallygram.storage._validation import DAMAGE_ERRORS, NO_FILE, check_types, origin_of

# What may be known of a token besides its word; and the value of one for which it is not.
ANNOTATION = ("lemma", "tag", "upos", "entity")
NO_VALUE = "_"
_MILESTONE = 1024


class Segment:
    """Some whole documents. Within it, they and their tokens are counted from 0.

    Attributes:
        first_piece, first_token, first_document: how many of each the earlier segments have.
        last_pieces: pieces from this number on end their documents, and no others do.
    """

    def __init__(self, arrays: Mapping[str, Array], before: "Segment | None") -> None:
        check_types(
            arrays,
            u1="*.text ids shapes",
            u4="tokens pieces.* sentences documents spellings.offsets leads.offsets last_pieces",
        )
        self.arrays, self.records = arrays, DocumentRecords(arrays)
        self.tokens: U32 = arrays["tokens"]
        self.n_pieces, self.n_documents = len(arrays["pieces.word"]), len(self.records.kinds)
        self.first_piece: int = before.first_piece + before.n_pieces if before else 0
        self.first_token: int = before.first_token + len(before.tokens) if before else 0
        self.first_document: int = before.first_document + before.n_documents if before else 0
        self._milestones: dict[int, list[int]] = {}
        self.has_leads = len(arrays["leads.text"]) > 1
        self.last_pieces = int(arrays["last_pieces"][0])
        spellings = (
            arrays[name] for name in ("pieces.spelling", "spellings.text", "spellings.offsets")
        )
        self.writer = Writer(self.tokens, self.first_piece, *spellings)
        if not (
            len(arrays["documents"]) - 1 == len(arrays["documents.lead"]) == self.n_documents
            and all(
                len(each) == self.n_pieces
                for name, each in arrays.items()
                if name.startswith("pieces.")
            )
            and arrays["documents.lead"].dtype.kind == "u"
            and all(name in arrays for name in ("sentences", "ids", "new.word.text"))
        ):
            raise ValueError("a segment's arrays differ in size")

    @cached_property
    def token_offsets(self) -> I64:
        """Where each document starts among the tokens."""
        sentences, documents = self.arrays["sentences"], self.arrays["documents"]
        if not (
            are_offsets(sentences, len(self.tokens)) and are_offsets(documents, len(sentences) - 1)
        ):
            raise ValueError("the sentences or documents are out of order")
        offsets: I64 = sentences.take(documents).astype(np.int64)
        return offsets

    def lead(self, number: int) -> bytes:
        """What stands before a document's first token."""
        place = int(self.arrays["documents.lead"][number])
        start, stop = self.arrays["leads.offsets"][place : place + 2].tolist()
        return self.arrays["leads.text"][start : stop - 1].tobytes()

    def data(self, number: int) -> bytes:
        """A document's text."""
        start, stop = self.token_offsets[number : number + 2].tolist()
        return self.lead(number) + self.writer.written(start, stop)

    def character_span(self, number: int, start: int, stop: int) -> tuple[int, int]:
        """The characters of a document's text at which a run of its tokens starts and stops."""
        first = int(self.token_offsets[number])
        # The characters before every `_MILESTONE`-th token are counted once, as far as is needed.
        counts = [len(self.lead(number).decode(errors="replace"))]
        if stop - first > _MILESTONE:
            counts = self._milestones.get(number, counts)

        def before(token: int) -> int:
            nonlocal counts
            passed = (token - first) // _MILESTONE
            if passed >= len(counts):
                last_counted = first + (len(counts) - 1) * _MILESTONE
                starts = range(last_counted, token - _MILESTONE + 1, _MILESTONE)
                sizes = (self.writer.characters(at, at + _MILESTONE)[0] for at in starts)
                counts = [*counts[:-1], *accumulate(sizes, initial=counts[-1])]
                self._milestones[number] = counts
            return counts[passed] + self.writer.characters(first + passed * _MILESTONE, token)[0]

        return before(start), before(stop) - self.writer.characters(stop - 1, stop)[1]

    def values(self, attribute: str) -> U32:
        """Each piece's word, or one attribute of its annotation, as a place in that vocabulary."""
        return self.arrays.get(f"pieces.{attribute}", np.zeros(self.n_pieces, np.uint32))


class StoredDocuments:
    """The documents of all the segments, which may come from a damaged file."""

    def __init__(self, segments: Sequence[Mapping[str, Array]]) -> None:
        self.segments: list[Segment] = []
        for arrays in segments:
            self.segments.append(Segment(arrays, self.segments[-1] if self.segments else None))
        self.origin = origin_of(segments[0])
        self._firsts = [segment.first_document for segment in self.segments]
        self._strings: dict[str, list[str]] = {}

    def __len__(self) -> int:
        return self._firsts[-1] + self.segments[-1].n_documents

    def __iter__(self) -> Iterator[Document]:
        with self.reading():
            names = iter(self.ids)
            for segment in self.segments:
                for number in range(segment.n_documents):
                    yield self._document(segment, number, next(names))

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Within this, what makes no sense is blamed on the file."""
        try:
            yield
        except TallygramError:
            raise
        except DAMAGE_ERRORS as error:
            if self.origin is NO_FILE:
                raise
            raise self.origin.damaged(f"its documents are garbled: {error}") from error

    @cached_property
    def ids(self) -> StoredIds:
        """The documents' ids."""
        with self.reading():
            return StoredIds([segment.arrays["ids"] for segment in self.segments], len(self))

    def shapes(self) -> list[Shape]:
        """The shapes of the documents that have any labels, fields or annotation."""
        with self.reading():
            return [shape for each in self.segments for shape in each.records.shapes if shape]

    def locate(self, number: int) -> tuple[Segment, int]:
        """A document's segment, and its number there."""
        segment = self.segments[bisect_right(self._firsts, number) - 1]
        return segment, number - segment.first_document

    def data(self, number: int) -> bytes:
        """The text that a document's tokens are slices of."""
        segment, number = self.locate(number)
        with self.reading():
            return segment.data(number)

    def document(self, number: int) -> Document:
        """A document as it was read."""
        with self.reading():
            return self._document(*self.locate(number), self.ids.of([number])[0])

    def vocabulary_text(self, name: str) -> U8:
        """All the values of an attribute, or of another growing list, a line each."""
        key = f"new.{name}.text"
        parts = [segment.arrays[key] for segment in self.segments if key in segment.arrays]
        return end_to_end(parts or [np.frombuffer(f"{NO_VALUE}\n".encode(), np.uint8)])

    def _document(self, segment: Segment, number: int, name: DocumentId) -> Document:
        shape, values = segment.records.row(number)
        text = "" if shape and shape.rewritten else segment.data(number).decode(errors="replace")
        if shape is None or shape.annotation is None:
            return document_from(name, text, shape, values)
        pieces = segment.tokens[slice(*segment.token_offsets[number : number + 2])]
        annotation = {}
        for attribute in shape.annotation:
            if attribute not in self._strings:
                lines = self.vocabulary_text(attribute).tobytes().decode(errors="replace")
                self._strings[attribute] = lines.replace(VISIBLE_SPACE, " ").split("\n")
            places = segment.values(attribute)[pieces - np.uint32(segment.first_piece)].tolist()
            annotation[attribute] = list(map(self._strings[attribute].__getitem__, places))
        return document_from(name, text, shape, values, annotation)
