"""Turns a block into integers on its own, so that blocks can be done side by side."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from tallygram._arrays import I64, U32
from tallygram._threads import stream
from tallygram.corpus._intern import Interner
from tallygram.corpus._vocabulary import WordList
from tallygram.reading._blocks import Block
from tallygram.text._tokenizer import Tokenizer


class Encoded(NamedTuple):
    """Tokens as indexes into the block's own word types, which folding may have made alike."""

    types: WordList
    tokens: U32
    sentences: I64
    documents: I64
    bounds: U32 | None = None


def encode(block: Block, tokenizer: Tokenizer, located: bool = False) -> Encoded:
    """Tokenize, keeping byte bounds if `located`. Each distinct token is folded once."""
    spans = tokenizer._split(block)
    interner = Interner()
    tokens = interner.add(block.data, spans.bounds)
    types = WordList(*interner.contents())
    if not tokenizer._is_verbatim():
        types = WordList.from_lines(tokenizer._fold(types.lines()))
    return Encoded(
        types, tokens, spans.sentences, spans.documents, spans.bounds if located else None
    )


def encode_all(
    blocks: Iterable[Block], tokenizer: Tokenizer, located: bool = False
) -> Iterator[tuple[Block, Encoded]]:
    """Each block with its encoding, on all cores."""
    return stream(lambda block: (block, encode(block, tokenizer, located)), blocks)
