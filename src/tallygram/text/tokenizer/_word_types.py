"""Converts tokens as they are written to the word types that are counted and scored."""

import re
from collections.abc import Callable, Iterator

from tallygram.reading.core._blocks import Block, Document, block_of, utf8
from tallygram.reading.core._source import Source
from tallygram.text.rules import _short_text
from tallygram.text.tokenizer._rewrite import make_normalizer, rewrite_block, split_lines
from tallygram.text.tokenizer._schemes import (
    LONGEST_TOKEN,
    SCHEMES,
    Options,
    split_block,
)
from tallygram.text.tokenizer._spans import join_spans
from tallygram.text.unicode._canonical_form import DOTLESS, lowercase_turkic_i, unify_spelling
from tallygram.text.unicode._normalize import normalize_unicode

_LESS_THAN = ord("<")


def fold(tokenizer: Options, tokens: bytes) -> bytes:
    """Convert UTF-8 tokens to word types, by the tokenizer's case folding and normalization.

    Subwords are left unchanged. Schemes that take tokens as given get no Unicode normalization.
    """
    if not tokenizer.lowercase and tokens.isascii():
        return tokens
    scheme = SCHEMES[tokenizer.scheme]
    if scheme.takes_subwords:
        return tokens
    if tokenizer.language in DOTLESS and tokenizer.lowercase and tokenizer.unify:
        tokens = lowercase_turkic_i(tokens.decode(errors="replace")).encode()
    if tokens.isascii():
        return tokens.lower()
    if scheme.keeps_bytes and not tokenizer.lowercase and not tokenizer.normalize:
        return tokens
    text = tokens.decode().lower() if tokenizer.lowercase else tokens.decode()
    if not scheme.normalizes_unicode:
        return text.encode()
    unified = tokenizer.unify and not scheme.by_character
    return (unify_spelling(text) if unified else normalize_unicode("NFC", text)).encode()


def is_verbatim(tokenizer: Options) -> bool:
    """Return whether the tokenizer uses text just as lmplz would."""
    scheme = SCHEMES[tokenizer.scheme]
    return scheme.keeps_bytes and not tokenizer.lowercase and not tokenizer.normalize


def tokenize_to_lines(tokenizer: Options, text: str) -> bytes:
    """Tokenize a text, and return its word types as UTF-8 with one sentence on each line."""
    return make_line_tokenizer(tokenizer)(text)


def make_line_tokenizer(tokenizer: Options) -> Callable[[str], bytes]:
    """Return `tokenize_to_lines` for this tokenizer, as a function that is quick on short texts."""

    def split_as_block(text: str) -> bytes:
        splitter, block = rewrite_block(tokenizer, block_of([Document(0, text)]))
        spans = split_block(splitter, block)
        return fold(tokenizer, join_spans(block.data, spans.bounds, spans.sentences))

    def split_by_function(data: bytes) -> bytes:
        lines = split_lines(tokenizer, data.decode().split("\n"))
        return _short_text.split_at_whitespace(utf8("\n".join(lines)))

    scheme = SCHEMES[tokenizer.scheme]
    split: Callable[[bytes], bytes]
    if scheme.split is None:
        split, markers = split_by_function, None
    elif scheme.make_short_splitter and not tokenizer.segment:
        split, markers = scheme.make_short_splitter(tokenizer), scheme.marks
    else:
        return split_as_block
    # The kernels of the other schemes have arrays of a fixed size.
    longest = LONGEST_TOKEN if scheme.split is None or scheme.keeps_bytes else _short_text.LONGEST
    normalize = make_normalizer(tokenizer)

    def split_short_text(text: str) -> bytes:
        data = normalize(utf8(text)) if normalize else utf8(text)
        has_marker = markers and _LESS_THAN in data and re.search(markers.encode(), data)
        if has_marker or len(data) > longest:
            return split_as_block(text)
        return fold(tokenizer, split(data))

    return split_short_text


def words_of(tokenizer: Options, text: str) -> list[str]:
    """Tokenize a text, and return its word types as one list of strings."""
    return list(
        filter(None, tokenize_to_lines(tokenizer, text).decode().replace("\n", " ").split(" "))
    )


def blocks_for(source: Source, tokenizer: Options) -> Iterator[Block]:
    """Return the source's blocks, read as this tokenizer needs them."""
    return adapt_source(source, tokenizer).blocks()


def adapt_source(source: Source, tokenizer: Options) -> Source:
    """Return the source, set to be read as this tokenizer needs.

    For the whitespace tokenizer, a plain file is taken exactly as it is, with nothing guessed.
    """
    source = source.in_language(tokenizer.language)
    return source.without_markup_detection() if SCHEMES[tokenizer.scheme].keeps_bytes else source
