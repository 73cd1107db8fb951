"""Converts sentences that come as lists of tokens to tokenized blocks."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import count, islice

import numpy as np

from tallygram.errors import InputError
from tallygram.reading.core._blocks import VISIBLE_SPACE, Block, utf8

_SENTENCES_PER_BLOCK = 1 << 15
_TO_VISIBLE_SPACE = str.maketrans(dict.fromkeys(" \t\r\n\0", VISIBLE_SPACE))


def token_blocks(sentences: Iterable[Iterable[str]], start: int = 0) -> Iterator[Block]:
    """Yield blocks in which each sentence is one line and one document, with ids from `start`."""
    sentences = iter(sentences)
    for first in count(start, _SENTENCES_PER_BLOCK):
        batch = [
            s if type(s) is list else _to_token_list(s)
            for s in islice(sentences, _SENTENCES_PER_BLOCK)
        ]
        if not batch:
            return
        data = _encode_sentences(batch)
        # If there are more spaces and control bytes than joining put in, some token holds one.
        low = np.count_nonzero(np.frombuffer(data, np.uint8) <= 32)
        if low > sum(map(len, batch)) + batch.count([]):
            data = _encode_sentences([[token_line(tokens)] for tokens in batch])
        stops = np.flatnonzero(np.frombuffer(data, np.uint8) == 10)
        ids = partial(range, first, first + len(batch))
        yield Block(data, np.append(0, stops[:-1] + 1), stops, ids, tokenized=True)


def token_line(tokens: Iterable[str]) -> str:
    """Join tokens with spaces. White space or NUL inside a token becomes `VISIBLE_SPACE`."""
    try:
        return " ".join([str.translate(token, _TO_VISIBLE_SPACE) for token in tokens])
    except TypeError as error:
        raise _make_token_type_error() from error


def _make_token_type_error() -> TypeError:
    return TypeError("each token must be a str; for numbers, use list(map(str, tokens))")


def _to_token_list(tokens: Iterable[str]) -> list[str]:
    """Return a sentence's tokens as a list. Raise InputError if the sentence is a string."""
    if isinstance(tokens, str):
        raise InputError(
            f"the sentence {tokens[:40]!r} is a string, not a list of tokens; "
            "give a list of lists, or use Corpus.from_texts"
        )
    return list(tokens)


def _encode_sentences(sentences: Sequence[list[str]]) -> bytes:
    """Return the sentences in UTF-8, one on each line, with spaces between their tokens."""
    try:
        return utf8("\n".join(map(" ".join, sentences)) + "\n")
    except TypeError as error:
        raise _make_token_type_error() from error
