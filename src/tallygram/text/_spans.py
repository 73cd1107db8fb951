"""Tokens as slices of a block, grouped into sentences and documents."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tallygram._arrays import I64, U8, U32
from tallygram.reading._blocks import Block
from tallygram.text import _scan

# What a space inside a token is written as, since spaces separate tokens in ARPA and in output.
VISIBLE_SPACE = "\u2581"


class Spans(NamedTuple):
    """Token t is bytes `bounds[2t]` to `bounds[2t + 1]`; the offsets count tokens and sentences."""

    bounds: U32
    sentences: I64
    documents: I64


class Sentences(NamedTuple):
    """The byte at which each sentence stops, and the offsets of the documents among them."""

    ends: U32
    documents: I64


def scan(scanner: Callable[..., None], block: Block, *arguments: object) -> U32:
    """The token bounds that one of the `_scan` functions finds."""
    bounds = np.empty(2 * len(block.data) + 2, np.uint32)
    counts = np.zeros(len(block.starts) + 1, np.int64)
    scanner(block.data, block.starts, block.stops, bounds, counts, *arguments)
    return bounds[: 2 * counts[-1]]


def lines(block: Block) -> Sentences:
    """Each line as a sentence."""
    ends = np.empty(len(block.data) + len(block.starts), np.uint32)
    documents = np.zeros(len(block.starts) + 1, np.int64)
    _scan.line_ends(block.data, block.starts, block.stops, ends, documents)
    return Sentences(ends[: documents[-1]], documents)


def grouped(bounds: U32, sentences: Sentences) -> Spans:
    """Put each token in the sentence that it starts in."""
    offsets = np.zeros(len(sentences.ends) + 1, np.int64)
    _scan.tokens_before(bounds, sentences.ends, offsets[1:])
    return Spans(bounds, offsets, sentences.documents)


def joined(data: bytes | U8, bounds: U32, sentences: I64 | None = None) -> bytes:
    """A sentence a line with spaces between tokens; or, with no sentences, a token a line."""
    if sentences is None:
        sentences = np.arange(len(bounds) // 2 + 1, dtype=np.int64)
    size = int(bounds[1::2].sum(dtype=np.int64) - bounds[::2].sum(dtype=np.int64))
    out = np.empty(3 * size + len(bounds) // 2 + len(sentences), np.uint8)
    return out[: _scan.join(data, bounds, sentences, out)].tobytes()
