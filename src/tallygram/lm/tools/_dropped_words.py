"""Finds the words that a tokenizer would drop, so that they can cost as much as unknown words."""

import re
import unicodedata
from collections.abc import Sequence
from functools import cache
from itertools import pairwise

import numpy as np

from tallygram.reading.core._blocks import Document, block_of
from tallygram.text.tokenizer._schemes import SCHEMES, is_rewriting, split_block
from tallygram.text.tokenizer._tokenizer import Tokenizer
from tallygram.text.tokenizer._word_types import words_of


def mark_dropped_words(tokenizer: Tokenizer, texts: Sequence[str]) -> Sequence[str]:
    """Return the texts with `<unk>` for each word, or part of one, that would be in no token.

    Punctuation does not count as a word, and is left as it is.
    """
    if not texts or not SCHEMES[tokenizer.scheme].may_drop_words:
        return texts
    if not is_rewriting(tokenizer):
        return _mark_gaps(tokenizer, texts)

    @cache
    def mark_word(word: str) -> str:
        return "<unk>" if _is_spoken(word) and not words_of(tokenizer, word) else word

    return [re.sub(r"\S+", lambda word: mark_word(word[0]), text) for text in texts]


def _mark_gaps(tokenizer: Tokenizer, texts: Sequence[str]) -> list[str]:
    """Return the texts with `<unk>` for any letters, digits or symbols that lie between tokens."""
    block = block_of([Document(0, text) for text in texts])
    spans = split_block(tokenizer, block)
    first_bounds = 2 * spans.sentences[spans.documents]

    @cache
    def mark_gap(gap: bytes) -> bytes:
        return re.sub(
            r"\S+", lambda part: " <unk> " if _is_spoken(part[0]) else part[0], gap.decode()
        ).encode()

    result = []
    for number, (start, stop) in enumerate(np.stack([block.starts, block.stops], 1).tolist()):
        cuts = [
            start,
            *spans.bounds[first_bounds[number] : first_bounds[number + 1]].tolist(),
            stop,
        ]
        parts = [block.data[left:right] for left, right in pairwise(cuts)]
        parts[::2] = map(mark_gap, parts[::2])
        result.append(b"".join(parts).decode())
    return result


def _is_spoken(text: str) -> bool:
    """Return whether the text has a letter, a digit, or a symbol such as `$` or `+`."""
    return any(unicodedata.category(character)[0] in "LNS" for character in text)
