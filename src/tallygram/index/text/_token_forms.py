"""Turns a block into pieces, as `index/text/_segments.py` calls them, on any thread."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np

from tallygram.basics._arrays import I64, U8, U32
from tallygram.basics._threads import stream
from tallygram.corpus._encode import Encoded
from tallygram.corpus.vocabulary._vocabulary import WordList, WordTableBuilder
from tallygram.errors import InputError
from tallygram.index.text._segments import ANNOTATION, NO_VALUE
from tallygram.index.text._token_text import spell_tokens, token_spans
from tallygram.reading.core._blocks import Block
from tallygram.reading.core._source import Source
from tallygram.text.tokenizer._rewrite import rewritten
from tallygram.text.tokenizer._schemes import split_block
from tallygram.text.tokenizer._spans import Spans, joined
from tallygram.text.tokenizer._tokenizer import Tokenizer
from tallygram.text.tokenizer._word_types import blocks_for, fold
from tallygram.text.unicode._canonical_form import one_spelling


class Values(NamedTuple):
    """One attribute: item i, a token or a piece, has `words[places[i]]`."""

    words: WordList
    places: U32

    @classmethod
    def of(cls, values: Sequence[str]) -> "Values":
        """From the value of each item, as text."""
        known: dict[str, int] = {}
        places = np.array([known.setdefault(value, len(known)) for value in values], np.uint32)
        return cls(WordList.from_words(one_spelling(value) or NO_VALUE for value in known), places)


# Given a block's tokens, and the annotation that came with them, gives all their annotation.
Annotator: TypeAlias = Callable[[Encoded, Mapping[str, Values]], Mapping[str, Values]]


@dataclass(frozen=True)
class BlockPieces:
    """A block's documents, or a part of a long one.

    Attributes:
        spellings, annotation: those of each piece.
        tokens: each token's piece. `sentences` and `documents` are as for `Spans`.
        leads: what stands before each document's first token.
        block: has the ids and the fields.
        rewritten: the tokens are no slices of the block's text.
    """

    spellings: Values
    annotation: Mapping[str, Values]
    tokens: U32
    sentences: I64
    documents: I64
    leads: Values
    block: Block
    rewritten: bool = False


def all_pieces(
    source: Source, tokenizer: Tokenizer, annotator: Annotator | None
) -> Iterator[BlockPieces]:
    """Read, tokenize and annotate, on all cores."""

    def work(block: Block) -> BlockPieces:
        splitter, split = rewritten(tokenizer, block)
        pieces = pieces_of(split, split_block(splitter, split), tokenizer, annotator, block)
        return replace(pieces, rewritten=split is not block)

    return stream(work, blocks_for(source, tokenizer))


def pieces_of(
    split: Block, spans: Spans, tokenizer: Tokenizer, annotator: Annotator | None, block: Block
) -> BlockPieces:
    """The pieces of a `block` that has been `split` into these spans, perhaps after rewriting."""
    firsts = spans.sentences[spans.documents]
    spellings = _distinct(*spell_tokens(split.data, spans.bounds, firsts, split.stops))
    lead_stops = split.stops.copy()
    filled = firsts[1:] > firsts[:-1]
    lead_stops[filled] = spans.bounds[2 * firsts[:-1][filled]]
    leads = _distinct(split.data, np.stack([split.starts, lead_stops], 1).astype(np.uint32).ravel())
    annotation = _given(block, np.diff(firsts))
    if annotator:
        types = types_in(spellings.words, replace(tokenizer, lowercase=False))
        annotation = annotator(
            Encoded(types, spellings.places, spans.sentences, spans.documents), annotation
        )
    # With no annotation, a piece is just a spelling.
    tokens = spellings.places
    piece_spellings = np.arange(len(spellings.words.offsets) - 1, dtype=np.uint32)
    if annotation:
        rows = np.stack([tokens, *(values.places for values in annotation.values())], 1)
        tokens = WordTableBuilder().add_spans(*as_keys(rows))
        rows = rows[np.unique(tokens, return_index=True)[1]].T.copy()
        piece_spellings = rows[0]
        annotation = {
            name: Values(values.words, row)
            for (name, values), row in zip(annotation.items(), rows[1:], strict=True)
        }
    return BlockPieces(
        Values(spellings.words, piece_spellings),
        annotation,
        tokens,
        spans.sentences,
        spans.documents,
        leads,
        block,
    )


def types_in(spellings: WordList, tokenizer: Tokenizer) -> WordList:
    """The word type of each spelling."""
    return WordList.from_lines(fold(tokenizer, joined(spellings.text, token_spans(*spellings))))


def as_keys(rows: U32) -> tuple[U8, U32]:
    """Rows of numbers as bytes and spans, so that they can be numbered as words are."""
    ends = np.arange(len(rows) + 1, dtype=np.uint32) * np.uint32(4 * rows.shape[1])
    return rows.ravel().view(np.uint8), np.repeat(ends, 2)[1:-1]


def _distinct(data: bytes | U8, spans: U32) -> Values:
    builder = WordTableBuilder()
    places = builder.add_spans(data, spans)
    return Values(builder.finish().word_list, places)


def _given(block: Block, sizes: I64) -> Mapping[str, Values]:
    """The annotation that came with the documents. `sizes` has each one's number of tokens."""
    found = {}
    for name in ANNOTATION if block.tokenized else ():
        if any(name in document.annotation for document in block.records):
            values: list[str] = []
            for document, size in zip(block.records, sizes.tolist(), strict=True):
                its_own = document.annotation.get(name, [NO_VALUE] * size)
                values += its_own
                if len(its_own) != size:
                    raise InputError(
                        f"{document.id}: it has {size:,} tokens, but {len(its_own):,} with a "
                        f"{name}; look for a line with no word"
                    )
            if set(values) - {NO_VALUE}:
                found[name] = Values.of(values)
    return found
