"""Gathers blocks of pieces into the segments of an index."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from tallygram.basics._arrays import U32, Array, narrowed, offsets_of
from tallygram.basics._threads import each
from tallygram.corpus.vocabulary._token_arrays import looked_up, renumbered
from tallygram.corpus.vocabulary._vocabulary import (
    GrowingVocabulary,
    WordList,
    WordTable,
    WordTableBuilder,
)
from tallygram.errors import InputError, argument
from tallygram.index.text._ids import IdWriter, StoredIds
from tallygram.index.text._records import RecordWriter
from tallygram.index.text._segments import ANNOTATION, NO_VALUE, Segment
from tallygram.index.text._token_forms import BlockPieces, Values, as_keys, types_in
from tallygram.index.text._token_text import with_longer_gap
from tallygram.reading.core._blocks import Block, whole_documents
from tallygram.text.tokenizer._tokenizer import Tokenizer

# Tokens and pieces are numbered in 32 bits.
_MOST_TOKENS = 2**32 - 2
# The bytes that each of these takes, at most, until its segment has been written.
_BYTES_A_SPELLING, _BYTES_A_DOCUMENT, _BYTES_A_WORD = 130, 150, 330
# A segment's spellings, and the places in its suffix array, must stay within 31 bits.
_LARGEST_SEGMENT = 1 << 29


class _Vocabularies:
    """The words, and the values of each attribute, which grow from one segment to the next."""

    def __init__(self, known: Mapping[str, WordTable]) -> None:
        self._lists = {name: GrowingVocabulary(table) for name, table in known.items()}

    def __getitem__(self, name: str) -> GrowingVocabulary:
        if name not in self._lists:
            self._lists[name] = GrowingVocabulary()
            self._lists[name].add(WordList.from_words([NO_VALUE] * (name != "word")))
        return self._lists[name]


class SegmentWriter:
    """Makes segments of whole documents, to follow the segment `before`, if there is one.

    `known` has the vocabularies of the segments so far.
    """

    def __init__(
        self,
        tokenizer: Tokenizer,
        known: Mapping[str, WordTable] = {},
        before: Segment | None = None,
    ) -> None:
        self._tokenizer, self._vocabularies = tokenizer, _Vocabularies(known)
        self._first_piece = before.first_piece + before.n_pieces if before else 0
        self._first_token = before.first_token + len(before.tokens) if before else 0
        self._start()

    def segments(
        self, blocks: Iterable[BlockPieces], is_enough: Callable[[], bool] = lambda: False
    ) -> Iterator[dict[str, Array]]:
        """The arrays of one segment or more. Each ends with a document, once it `is_enough`."""
        for pieces in blocks:
            is_full = max(self.n_tokens, self._spelling_bytes) > _LARGEST_SEGMENT
            if self._n_documents and not self._begun and (is_full or is_enough()):
                yield self.finish()
            self._add(pieces)
        yield self.finish()

    def _start(self) -> None:
        self._attributes = set[str]()
        self._spellings, self._pieces, self._leads = (WordTableBuilder() for _ in range(3))
        self._ids, self._records = IdWriter(), RecordWriter()
        # For each block: the segment's number for each of its pieces, and its tokens.
        self._parts: list[tuple[U32, U32]] = []
        self._sentences, self._documents = [np.zeros(1, np.int64)], [np.zeros(1, np.int64)]
        self._document_leads = [np.zeros(0, np.uint32)]
        self.n_tokens = self._n_sentences = self._n_documents = self._spelling_bytes = 0
        # Of a long document that is under way: its blocks if they are needed, its lead, and the
        # block and part with its last token.
        self._begun, self._texts, self._lead = False, list[Block](), b""
        self._last: tuple[BlockPieces, int] | None = None

    def size(self, bytes_a_token: int) -> int:
        """The most memory that the segment takes, so far."""
        spellings = _BYTES_A_SPELLING * len(self._pieces)
        documents = _BYTES_A_DOCUMENT * self._n_documents + self._records.size
        words = _BYTES_A_WORD * max(len(self._vocabularies["word"]), len(self._spellings) // 2)
        return bytes_a_token * self.n_tokens + spellings + documents + words

    def _add(self, pieces: BlockPieces) -> None:
        block, leads = pieces.block, pieces.leads
        if self._begun or block.unfinished:
            self._continue_document(pieces)
            leads = Values(_list_of(self._lead), np.zeros(1, np.uint32))
        self._parts.append((self._numbers(pieces), pieces.tokens))
        self._sentences.append(pieces.sentences[1:] + self.n_tokens)
        if not block.unfinished:
            self._documents.append(pieces.documents[1:] + self._n_sentences)
            self._document_leads.append(self._leads.add(leads.words)[leads.places])
            self._n_documents += len(leads.places)
            self._ids.add(block)
            self._add_records(pieces)
            self._texts, self._lead, self._last = [], b"", None
        self._begun = block.unfinished
        self.n_tokens += len(pieces.tokens)
        self._n_sentences += len(pieces.sentences) - 1
        if self.n_tokens > 3 * _LARGEST_SEGMENT:
            raise InputError(
                f"{block.ids()[0]}: it is too long to index; cut it, or use "
                f"{argument('--lines', 'lines=True')}"
            )
        if self._first_token + self.n_tokens > _MOST_TOKENS:
            raise InputError(f"an index holds at most {_MOST_TOKENS:,} tokens; make several")

    def _numbers(self, pieces: BlockPieces) -> U32:
        """The segment's number for each of a block's pieces."""
        before = len(self._spellings)
        spellings = self._spellings.add(pieces.spellings.words)
        self._spelling_bytes += int(
            np.diff(pieces.spellings.words.offsets)[spellings >= before].sum()
        )
        columns = [looked_up(spellings, pieces.spellings.places)]
        self._attributes.update(pieces.annotation)
        for name in ANNOTATION if pieces.annotation else ():
            values = pieces.annotation.get(name)
            columns.append(
                looked_up(self._vocabularies[name].add(values.words), values.places)
                if values
                else np.zeros_like(columns[0])
            )
        return self._pieces.add_spans(*as_keys(np.stack(columns, 1)))

    def _continue_document(self, pieces: BlockPieces) -> None:
        """Take note of the next part of a long document.

        What stands before the part's first token is added to the space after the token before it;
        or, if there is none yet, to the document's lead.
        """
        lead = pieces.leads.words.text[:-1].tobytes()
        if self._last is None:
            self._lead += lead
        elif lead:
            before, place = self._last
            piece = before.tokens[-1:]
            spelling = _word_at(before.spellings.words, before.spellings.places[piece[0]])
            changed = replace(
                before,
                spellings=Values(_list_of(with_longer_gap(spelling, lead)), np.zeros(1, np.uint32)),
                annotation={
                    n: Values(v.words, v.places[piece]) for n, v in before.annotation.items()
                },
                tokens=np.zeros(1, np.uint32),
            )
            numbers, tokens = self._parts[place]
            tokens[-1] = len(numbers)
            self._parts[place] = np.append(numbers, self._numbers(changed)), tokens
            self._last = changed, place
        if len(pieces.tokens):
            self._last = pieces, len(self._parts)
        self._texts += [pieces.block] * pieces.rewritten

    def _add_records(self, pieces: BlockPieces) -> None:
        if not pieces.block.records and not pieces.rewritten:
            self._records.add_plain(len(pieces.leads.places))
            return
        for document in next(whole_documents(self._texts or [pieces.block])):
            self._records.add(document, pieces.rewritten)

    def copy(
        self, segment: Segment, ids: StoredIds, vocabulary: Callable[[str], WordTable]
    ) -> None:
        """Take the documents of an earlier segment, with their tokens and annotation."""
        arrays = segment.arrays
        annotation = {}
        for name in ANNOTATION:
            if f"pieces.{name}" in arrays:
                places, used = renumbered(segment.values(name), len(vocabulary(name)))
                annotation[name] = Values(vocabulary(name).select(used).word_list, places)
        spellings, leads = (
            WordList(arrays[f"{name}.text"], arrays[f"{name}.offsets"].astype(np.int64))
            for name in ("spellings", "leads")
        )
        numbers = range(segment.first_document, segment.first_document + segment.n_documents)
        nothing = np.zeros(0, np.int64)
        # `_add` would note each document as having no fields, so it gets a writer that is dropped.
        records, self._records = self._records, RecordWriter()
        self._add(
            BlockPieces(
                Values(spellings, arrays["pieces.spelling"]),
                annotation,
                segment.tokens - np.uint32(segment.first_piece),
                arrays["sentences"].astype(np.int64),
                arrays["documents"].astype(np.int64),
                Values(leads, arrays["documents.lead"].astype(np.uint32)),
                Block(b"", nothing, nothing, lambda: ids.of(numbers)),
            )
        )
        self._records = records
        for number in range(segment.n_documents):
            records.add_row(*segment.records.row(number))

    def finish(self) -> dict[str, Array]:
        """The arrays of what has been taken since the last segment."""
        arrays = self._arrays(self._tokenizer, self._first_piece)
        self._first_piece += len(arrays["pieces.word"])
        self._first_token += self.n_tokens
        self._start()
        return arrays

    def _arrays(self, tokenizer: Tokenizer, first_piece: int) -> dict[str, Array]:
        sentences, documents = np.concatenate(self._sentences), np.concatenate(self._documents)
        tokens = np.empty(self.n_tokens, np.uint32)
        starts = offsets_of([len(part) for _, part in self._parts])

        def fill(place: int) -> None:
            numbers, part = self._parts[place]
            self._parts[place] = tokens, tokens  # That frees the block's own arrays.
            in_index = numbers + np.uint32(first_piece)
            tokens[starts[place] : starts[place + 1]] = looked_up(in_index, part)

        each(fill, range(len(self._parts)))
        columns = self._piece_columns()
        # Each document's last token gets a copy of its piece, numbered from `last_pieces` on.
        last_pieces, ends = len(columns["spelling"]), sentences[documents]
        lasts = ends[1:][ends[1:] > ends[:-1]] - 1
        numbers, copied = renumbered(tokens[lasts] - np.uint32(first_piece), last_pieces)
        tokens[lasts] = numbers + np.uint32(first_piece + last_pieces)
        spellings, leads = self._spellings.finish().word_list, self._leads.finish().word_list
        words = self._vocabularies["word"].add(types_in(spellings, tokenizer))
        columns["word"] = looked_up(words, columns["spelling"])
        return {
            "tokens": tokens,
            "sentences": sentences.astype(np.uint32),
            "documents": documents.astype(np.uint32),
            **{f"pieces.{name}": np.append(ids, ids[copied]) for name, ids in columns.items()},
            "last_pieces": np.array([last_pieces], np.uint32),
            "spellings.text": spellings.text,
            "spellings.offsets": spellings.offsets.astype(np.uint32),
            "documents.lead": narrowed(np.concatenate(self._document_leads)),
            "leads.text": leads.text,
            "leads.offsets": leads.offsets.astype(np.uint32),
            "ids": self._ids.array(),
            **self._records.arrays(),
            **{
                f"new.{name}.text": self._vocabularies[name].take_new().text
                for name in columns
                if name != "spelling"
            },
        }

    def _piece_columns(self) -> dict[str, U32]:
        """The table of pieces, from the keys by which they were numbered."""
        text, offsets = self._pieces.finish().word_list
        # `numbers[i]` is the 32-bit number that starts at byte i. A key has one for its spelling,
        # then one for each attribute if it is annotated, and a line feed.
        windows = np.lib.stride_tricks.sliding_window_view(np.pad(text, (0, 24)), 4)
        numbers = windows.view(np.uint32)[:, 0]
        columns, annotated = {"spelling": numbers[offsets[:-1]]}, np.diff(offsets) > 5
        for place, name in enumerate(ANNOTATION, 1):
            if name in self._attributes:
                columns[name] = numbers[offsets[:-1] + 4 * place] * annotated
        return columns


def _list_of(word: bytes) -> WordList:
    return WordList(np.frombuffer(word + b"\n", np.uint8), np.array([0, len(word) + 1], np.int64))


def _word_at(words: WordList, place: int) -> bytes:
    return words.text[words.offsets[place] : words.offsets[place + 1] - 1].tobytes()
