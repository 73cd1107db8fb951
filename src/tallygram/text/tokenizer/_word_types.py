"""From tokens as they are written to the word types that are counted and scored."""

import re
from collections.abc import Callable, Iterator
from functools import lru_cache

from tallygram.reading.core._blocks import Block, Document, block_of, utf8
from tallygram.reading.core._source import Source
from tallygram.text.rules import _short_text
from tallygram.text.tokenizer._marks import MARK_BUT_UNK
from tallygram.text.tokenizer._rewrite import rewritten
from tallygram.text.tokenizer._schemes import SCHEMES, Options, linguistic_settings, split_block
from tallygram.text.tokenizer._spans import joined
from tallygram.text.unicode._canonical_form import DOTLESS, one_spelling, with_small_is
from tallygram.text.unicode._normalize import normalized


def fold(tokenizer: Options, tokens: bytes) -> bytes:
    """Tokens as word types: in lower case if asked, and in one spelling unless split as given."""
    if not tokenizer.lowercase and tokens.isascii():
        return tokens
    scheme = SCHEMES[tokenizer.scheme]
    if scheme.takes_subwords:
        return tokens
    if tokenizer.language in DOTLESS and tokenizer.lowercase and tokenizer.unify:
        tokens = with_small_is(tokens.decode(errors="replace")).encode()
    if tokens.isascii():
        return tokens.lower()
    if scheme.keeps_bytes and not tokenizer.lowercase and not tokenizer.normalize:
        return tokens
    text = tokens.decode().lower() if tokenizer.lowercase else tokens.decode()
    if not scheme.normalizes_unicode:
        return text.encode()
    unified = tokenizer.unify and not scheme.by_character
    return (one_spelling(text) if unified else normalized("NFC", text)).encode()


def is_verbatim(tokenizer: Options) -> bool:
    """Return whether the tokenizer uses text just as lmplz would."""
    scheme = SCHEMES[tokenizer.scheme]
    return scheme.keeps_bytes and not tokenizer.lowercase and not tokenizer.normalize


def as_lines(tokenizer: Options, text: str) -> bytes:
    """The text's word types, a sentence a line."""
    return line_maker(tokenizer)(text)


@lru_cache(16)
def _splitter(tokenizer: Options) -> _short_text.Splitter:
    return _short_text.Splitter(*linguistic_settings(tokenizer))


def line_maker(tokenizer: Options) -> Callable[[str], bytes]:
    """`as_lines` for one tokenizer, to be kept for many short texts."""

    def by_blocks(text: str) -> bytes:
        splitter, block = rewritten(tokenizer, block_of([Document(0, text)]))
        spans = split_block(splitter, block)
        return fold(tokenizer, joined(block.data, spans.bounds, spans.sentences))

    scheme = SCHEMES[tokenizer.scheme]
    if scheme.keeps_bytes and not tokenizer.normalize:

        def by_spaces(text: str) -> bytes:
            is_tidy = text.isprintable() and "  " not in text and text[:1] != " " != text[-1:]
            return fold(tokenizer, utf8(text) + b"\n") if is_tidy else by_blocks(text)

        return by_spaces
    if not scheme.uses_language_rules or tokenizer.normalize or tokenizer.segment:
        return by_blocks
    split = _splitter(tokenizer).lines

    def directly(text: str) -> bytes:
        data = utf8(text)
        if len(data) > _short_text.LONGEST or ("<" in text and re.search(MARK_BUT_UNK, text)):
            return by_blocks(text)
        return fold(tokenizer, split(data))

    return directly


def words_of(tokenizer: Options, text: str) -> list[str]:
    """The text's word types, in one list."""
    return list(filter(None, as_lines(tokenizer, text).decode().replace("\n", " ").split(" ")))


def blocks_for(source: Source, tokenizer: Options) -> Iterator[Block]:
    """The blocks to tokenize. The whitespace tokenizer takes a plain file just as it is."""
    source = source.in_language(tokenizer.language)
    return (source.unguessed() if SCHEMES[tokenizer.scheme].keeps_bytes else source).blocks()
