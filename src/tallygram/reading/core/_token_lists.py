"""Sentences that come as lists of tokens, written out as tokenized blocks."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import count, islice

import numpy as np

from tallygram.errors import InputError
from tallygram.reading.core._blocks import VISIBLE_SPACE, Block, utf8

_SENTENCES_AT_ONCE = 1 << 15
_MADE_VISIBLE = str.maketrans(dict.fromkeys(" \t\r\n\0", VISIBLE_SPACE))


def token_blocks(sentences: Iterable[Iterable[str]], start: int = 0) -> Iterator[Block]:
    """A line and a document for each sentence, with ids that count from `start`."""
    sentences = iter(sentences)
    for first in count(start, _SENTENCES_AT_ONCE):
        batch = [
            s if type(s) is list else _listed(s) for s in islice(sentences, _SENTENCES_AT_ONCE)
        ]
        if not batch:
            return
        data = _lines(batch)
        # If there are more spaces and control bytes than joining put in, some token holds one.
        low = np.count_nonzero(np.frombuffer(data, np.uint8) <= 32)
        if low > sum(map(len, batch)) + batch.count([]):
            data = _lines([[token_line(tokens)] for tokens in batch])
        stops = np.flatnonzero(np.frombuffer(data, np.uint8) == 10)
        ids = partial(range, first, first + len(batch))
        yield Block(data, np.append(0, stops[:-1] + 1), stops, ids, tokenized=True)


def token_line(tokens: Iterable[str]) -> str:
    """The tokens with spaces between, and any space within one made visible."""
    try:
        return " ".join([str.translate(token, _MADE_VISIBLE) for token in tokens])
    except TypeError as error:
        raise _no_string() from error


def _no_string() -> TypeError:
    return TypeError("each token must be a str; for numbers, use list(map(str, tokens))")


def _listed(tokens: Iterable[str]) -> list[str]:
    if isinstance(tokens, str):
        raise InputError(
            f"the sentence {tokens[:40]!r} is a string, not a list of tokens; "
            "give a list of lists, or use Corpus.from_texts"
        )
    return list(tokens)


def _lines(sentences: Sequence[list[str]]) -> bytes:
    try:
        return utf8("\n".join(map(" ".join, sentences)) + "\n")
    except TypeError as error:
        raise _no_string() from error
