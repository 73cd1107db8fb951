"""Encodes each block as word ids with its own vocabulary, so that blocks can run in parallel."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from tallygram.basics._arrays import I64, U32
from tallygram.basics._threads import parallel_imap
from tallygram.corpus.vocabulary._intern import Interner
from tallygram.corpus.vocabulary._vocabulary import WordList
from tallygram.reading.core._blocks import Block
from tallygram.text.tokenizer._rewrite import rewrite_block
from tallygram.text.tokenizer._schemes import split_block
from tallygram.text.tokenizer._tokenizer import Tokenizer
from tallygram.text.tokenizer._word_types import fold, is_verbatim


class Encoded(NamedTuple):
    """A tokenized block as integer arrays, with a vocabulary of its own.

    Attributes:
        types: the block's distinct tokens after case folding. An entry may be repeated, as when
            both `The` and `the` became `the`.
        tokens: each token's index in `types`.
        sentences, documents, bounds: as for `Spans`. The bounds are kept only on request.
    """

    types: WordList
    tokens: U32
    sentences: I64
    documents: I64
    bounds: U32 | None = None


def encode(block: Block, tokenizer: Tokenizer, located: bool = False) -> Encoded:
    """Tokenize a block and give each distinct token an id.

    If `located`, the byte bounds of the tokens in the original text are kept too. Case folding and
    normalization are done once for each distinct token.
    """
    splitter, block = (tokenizer, block) if located else rewrite_block(tokenizer, block)
    spans = split_block(splitter, block)
    interner = Interner()
    tokens = interner.add(block.data, spans.bounds)
    types = WordList(*interner.contents())
    if not is_verbatim(tokenizer):
        types = WordList.from_lines(fold(tokenizer, types.lines()))
    return Encoded(
        types, tokens, spans.sentences, spans.documents, spans.bounds if located else None
    )


def encode_all(
    blocks: Iterable[Block], tokenizer: Tokenizer, located: bool = False
) -> Iterator[tuple[Block, Encoded]]:
    """Encode the blocks in parallel, and yield each block with its encoding, in order.

    If `located`, each encoding keeps the byte bounds of its tokens.
    """
    return parallel_imap(lambda block: (block, encode(block, tokenizer, located)), blocks)
