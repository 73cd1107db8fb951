"""Tokenizes documents of any length a block at a time, for printing."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tallygram.basics._arrays import I64, offsets_of
from tallygram.basics._threads import parallel_imap
from tallygram.errors import check_range
from tallygram.reading.core._blocks import Block
from tallygram.reading.core._source import Source
from tallygram.tables._table import Table
from tallygram.text.tokenizer._rewrite import rewrite_block
from tallygram.text.tokenizer._schemes import split_block
from tallygram.text.tokenizer._spans import Spans, in_characters, join_spans, kinds_of
from tallygram.text.tokenizer._tokenizer import Tokenizer
from tallygram.text.tokenizer._word_types import blocks_for, fold


class TokenizedBlock(NamedTuple):
    """A block with the spans of its tokens and sentences.

    Attributes:
        characters_before, sentences_before: if the block continues a long document, how much of
            that document was in earlier blocks; otherwise 0.
    """

    block: Block
    spans: Spans
    characters_before: int
    sentences_before: int

    def lines(self, tokenizer: Tokenizer) -> bytes:
        """Return the block's word types as UTF-8 text, with one sentence on each line."""
        return fold(tokenizer, join_spans(self.block.data, self.spans.bounds, self.spans.sentences))

    def token_places(self) -> tuple[I64, I64]:
        """Return each token's document index in the block, and sentence index in the document."""
        sentences, documents = self.spans.sentences, self.spans.documents
        document = np.repeat(np.arange(len(documents) - 1), np.diff(sentences[documents]))
        sentence = np.repeat(np.arange(len(sentences) - 1), np.diff(sentences))
        return document, sentence - documents[document] + self.sentences_before

    def offsets(self) -> I64:
        """Return each token's start and end, in characters from the start of its document."""
        origins = in_characters(self.block.data, self.block.starts)[self.token_places()[0]]
        bounds = in_characters(self.block.data, self.spans.bounds).reshape(-1, 2)
        return bounds - origins[:, None] + self.characters_before


def tokenize_blocks(
    source: Source, tokenizer: Tokenizer, max_tokens: int | None, located: bool = True
) -> Iterator[TokenizedBlock]:
    """Tokenize a source and yield its blocks in order, with at most `max_tokens` for a document.

    If `located` is false, the offsets need not refer to the user's text, so a block may be
    rewritten by a normalizer or a subword model.
    """
    check_range("max_tokens", max_tokens, 0)
    characters = sentences = tokens = 0

    def split(block: Block) -> tuple[Block, Spans]:
        splitter, block = (tokenizer, block) if located else rewrite_block(tokenizer, block)
        return block, split_block(splitter, block)

    for block, spans in parallel_imap(
        split, blocks_for(source, tokenizer), lambda block: block.urgent
    ):
        if max_tokens is not None:
            spans = _truncate_documents(spans, max_tokens - tokens)
        yield TokenizedBlock(block, spans, characters, sentences)
        if block.unfinished:
            characters += len(block.data.decode())
            sentences += len(spans.sentences) - 1
            tokens += len(spans.bounds) // 2
        else:
            characters = sentences = tokens = 0


def _truncate_documents(spans: Spans, limit: int) -> Spans:
    """Keep the first `limit` tokens of each document, and the sentences that start among them."""
    firsts = spans.sentences[spans.documents]
    tokens = np.arange(firsts[-1]) - np.repeat(firsts[:-1], np.diff(firsts)) < limit
    sentences = spans.sentences[:-1] - np.repeat(firsts[:-1], np.diff(spans.documents)) < limit
    return Spans(
        spans.bounds[np.repeat(tokens, 2)],
        offsets_of(tokens)[spans.sentences[np.append(sentences, True)]],
        offsets_of(sentences)[spans.documents],
        None if spans.kinds is None else spans.kinds[tokens],
    )


def token_table(tokenized: TokenizedBlock) -> Table:
    """Return a table with a row for each token: document, sentence, offsets, kind and text."""
    documents, sentences = tokenized.token_places()
    ids, offsets, data = tokenized.block.ids(), tokenized.offsets(), tokenized.block.data
    return Table(
        id=[ids[document] for document in documents.tolist()],
        sentence=sentences.tolist(),
        start=offsets[:, 0].tolist(),
        end=offsets[:, 1].tolist(),
        kind=kinds_of(tokenized.block, tokenized.spans),
        text=[
            data[start:stop].decode()
            for start, stop in tokenized.spans.bounds.reshape(-1, 2).tolist()
        ],
    )


def span_tables(blocks: Iterable[TokenizedBlock]) -> Iterator[Table]:
    """Yield tables with a row for each document, giving each sentence's `[start, end]` tokens."""
    carried: list[list[list[int]]] = []
    for tokenized in blocks:
        offsets = tokenized.offsets().tolist()
        sentences = [offsets[a:b] for a, b in pairwise(tokenized.spans.sentences.tolist())]
        if tokenized.block.unfinished:
            carried += sentences
            continue
        documents = [
            carried + sentences[a:b] for a, b in pairwise(tokenized.spans.documents.tolist())
        ]
        carried = []
        yield Table(id=tokenized.block.ids(), sentences=documents)
