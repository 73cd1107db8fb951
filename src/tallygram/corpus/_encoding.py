"""Turns a block into integers on its own, so that blocks can be done side by side."""

from typing import NamedTuple

from tallygram._arrays import I64, U32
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


def encode(block: Block, tokenizer: Tokenizer) -> Encoded:
    """Tokenize. Case and Unicode are folded once for each distinct token."""
    spans = tokenizer._split(block)
    interner = Interner()
    tokens = interner.add(block.data, spans.bounds)
    types = WordList(*interner.contents())
    if not tokenizer._is_verbatim():
        types = WordList.from_lines(tokenizer._fold(types.lines()))
    return Encoded(types, tokens, spans.sentences, spans.documents)
