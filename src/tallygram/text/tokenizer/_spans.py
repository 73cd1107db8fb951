"""Tokens as slices of a block, grouped into sentences and documents."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tallygram.basics._arrays import I64, U8, U32, Array, offsets_of
from tallygram.reading.core._blocks import Block
from tallygram.text.rules import _simple_schemes, _tokens_fast
from tallygram.text.unicode._properties import properties

KINDS = ("word", "number", "punctuation", "symbol", "url", "email", "hashtag", "mention", "emoji")


class Spans(NamedTuple):
    """Where a block's tokens, sentences and documents are.

    Attributes:
        bounds: token t is bytes `bounds[2t]` to `bounds[2t + 1]` of the block.
        sentences: sentence s is tokens `sentences[s]` to `sentences[s + 1]`.
        documents: document d is sentences `documents[d]` to `documents[d + 1]`.
        kinds: each token's index in `KINDS`, if the scheme classifies its tokens.
    """

    bounds: U32
    sentences: I64
    documents: I64
    kinds: U8 | None = None

    def without_empty_sentences(self) -> "Spans":
        """Return the same tokens, without the sentences that have none."""
        filled = np.diff(self.sentences) > 0
        sentences = self.sentences[np.append(True, filled)]
        return self._replace(sentences=sentences, documents=offsets_of(filled)[self.documents])


class Sentences(NamedTuple):
    """The byte at which each sentence stops, and the offsets of the documents among them."""

    ends: U32
    documents: I64

    @classmethod
    def around(cls, spans: Spans, block: Block) -> "Sentences":
        """Return the sentences of `spans`, extended to cover each document, even a blank one."""
        ends = spans.bounds[2 * spans.sentences[1:] - 1]
        filled = np.diff(spans.documents) > 0
        ends[spans.documents[1:][filled] - 1] = block.stops[filled]
        ends = np.insert(ends, spans.documents[1:][~filled], block.stops[~filled])
        return cls(ends, spans.documents + offsets_of(~filled))


def run_scanner(scanner: Callable[..., None], block: Block, *arguments: object) -> tuple[U32, I64]:
    """Run a compiled token scanner over a block, passing it any further `arguments`.

    Return the tokens' byte bounds, and the offset of each document among the tokens.
    """
    bounds = np.empty(2 * len(block.data) + 2, np.uint32)
    documents = np.zeros(len(block.starts) + 1, np.int64)
    scanner(block.data, block.starts, block.stops, bounds, documents, *arguments)
    return bounds[: 2 * documents[-1]], documents


def kinds_of(block: Block, spans: Spans) -> list[str]:
    """Return the name of each token's kind, such as "word" or "number"."""
    if (kinds := spans.kinds) is None:
        kinds = np.empty(len(spans.bounds) // 2, np.uint8)
        _tokens_fast.classify(block.data, spans.bounds, kinds, properties())
    return [KINDS[kind] for kind in kinds.tolist()]


def character_starts(data: bytes) -> I64:
    """Return the byte offset of each character of UTF-8 text, followed by the text's length."""
    return np.flatnonzero(np.append(np.frombuffer(data, np.uint8) & 0xC0 != 0x80, True))


def in_characters(data: bytes, positions: Array) -> I64:
    """Convert byte offsets in UTF-8 text to character offsets."""
    trailing = np.flatnonzero(np.frombuffer(data, np.uint8) & 0xC0 == 0x80)
    return positions - np.searchsorted(trailing, positions)


def find_line_sentences(block: Block) -> Sentences:
    """Return the sentence boundaries that make each line of the block one sentence."""
    ends = np.empty(len(block.data) + len(block.starts), np.uint32)
    documents = np.zeros(len(block.starts) + 1, np.int64)
    _simple_schemes.find_line_ends(block.data, block.starts, block.stops, ends, documents)
    return Sentences(ends[: documents[-1]], documents)


def group_into_sentences(bounds: U32, sentences: Sentences) -> Spans:
    """Return `Spans` in which each token belongs to the sentence that it starts in."""
    offsets = np.zeros(len(sentences.ends) + 1, np.int64)
    _simple_schemes.count_tokens_before(bounds, sentences.ends, offsets[1:])
    return Spans(bounds, offsets, sentences.documents)


def join_spans(data: bytes | U8, bounds: U32, sentences: I64 | None = None) -> bytes:
    """Join tokens into UTF-8 text, with a sentence on each line and spaces between its tokens.

    Without `sentences`, each token gets a line. White space inside a token becomes "▁" (U+2581).
    """
    if sentences is None:
        sentences = np.arange(len(bounds) // 2 + 1, dtype=np.int64)
    size = int(bounds[1::2].sum(dtype=np.int64) - bounds[::2].sum(dtype=np.int64))
    out = np.empty(3 * size + len(bounds) // 2 + len(sentences), np.uint8)
    return out[: _simple_schemes.join(data, bounds, sentences, out)].tobytes()
